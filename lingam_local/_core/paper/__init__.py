"""The algorithms of Dai et al. as published, on lingam's own utilities.

Comments give the paper's line numbers. Variables are standardised, and the target is variable 0.
"""

TARGET = 0
