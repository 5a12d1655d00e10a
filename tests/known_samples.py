"""Samples from known models, in the form that the numerical layers take."""

import numpy as np
from exact_models import mixing_of

from lingam_local._rows.sample import Sample


def standardised(series):
    return (series - series.mean(axis=1, keepdims=True)) / series.std(axis=1, keepdims=True)


def as_sample(series, penalty=15.0):
    return Sample(standardised(series), series.shape[1], penalty, threshold=0.0)


def draw(adjacency, noises):
    """Return the model's sample and its true demixing matrix, which gives unit-variance noises."""
    series = mixing_of(adjacency) @ noises
    demixing = (np.eye(len(adjacency)) - adjacency) * series.std(axis=1)
    return as_sample(series), demixing / noises.std(axis=1, keepdims=True)
