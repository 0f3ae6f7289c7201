"""Gaussian mixtures, fitted by weighted expectation maximisation (EM)."""

from skylease_models.mixture.gaussian import Mixture

__all__ = ["Mixture"]  # Released pickles name it here.
