"""A fitted graph in other libraries' forms, and as a picture."""
