"""The table as the method sees it: prepared, standardised columns, and samples of them."""
