"""Its presence lets the tests in the folders below import the models and samples here."""
