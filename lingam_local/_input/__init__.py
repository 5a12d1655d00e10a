"""Checks of the user's table, options and prior knowledge, and their translation to arrays."""
