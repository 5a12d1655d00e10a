"""From a sample to a sparse demixing matrix ``W = I - B``."""
