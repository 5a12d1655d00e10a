"""The algorithms of Dai et al. as published, on lingam's own utilities.

Algorithm 3 is in ``demixing.peeling``, since the default solver uses it too.

Comments give the paper's line numbers. Variables are standardised, and the target is variable 0.
"""
