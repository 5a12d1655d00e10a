"""The immutable result of a fit: how it is built, checked, merged and put in words."""
