"""The estimators: thin classes over the numerical core."""
