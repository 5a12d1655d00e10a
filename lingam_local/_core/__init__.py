"""The numerical layers: functions on arrays, with no labels, pandas or estimators.

Variables are rows here, so ``values`` is ``(n_variables, n_samples)`` and ``W @ values`` are
noises. Everything is standardised. In a local problem the target is variable 0.
"""
