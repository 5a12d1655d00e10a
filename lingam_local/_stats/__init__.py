"""Routines on arrays, which know nothing of the method."""
