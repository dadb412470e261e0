"""A user's likelihood, for the tests of EP and of `fit`."""

import numpy as np
from scipy import stats

from vpep.beyond.likelihoods import Likelihood


class Blurred(Likelihood):
    """More Gaussian noise, written as a user would, so that every answer is known."""

    def sample(self, z, rng=None):
        return np.random.default_rng(rng).normal(z, 0.3)

    def log_probability(self, y, z):
        return stats.norm.logpdf(y, z, 0.3)
