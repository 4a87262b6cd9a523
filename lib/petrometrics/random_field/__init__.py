"""Regression with an unknown function, modelled as a Gaussian random field."""

from petrometrics.random_field._field import field_correlation
from petrometrics.random_field._linearity import LinearityTest, linearity_test
from petrometrics.random_field._regression import RandomFieldPosterior, RandomFieldRegression

__all__ = [
    "LinearityTest",
    "RandomFieldPosterior",
    "RandomFieldRegression",
    "field_correlation",
    "linearity_test",
]
