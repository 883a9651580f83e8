"""95% confidence intervals."""

from __future__ import annotations

import math
from statistics import NormalDist

_Z = NormalDist().inv_cdf(0.975)
# Student's t where the series below is not yet good to three digits.
_FEWEST_DEGREES = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 5: 2.571}


def mean_interval(mean: float, stderr: float, count: int) -> tuple[float, float]:
    """Student's interval, with the quantile by its Cornish-Fisher series."""
    degrees = max(count - 1, 1)
    series = [
        _Z,
        (_Z**3 + _Z) / 4,
        (5 * _Z**5 + 16 * _Z**3 + 3 * _Z) / 96,
        (3 * _Z**7 + 19 * _Z**5 + 17 * _Z**3 - 15 * _Z) / 384,
    ]
    t = _FEWEST_DEGREES.get(degrees, sum(term / degrees**n for n, term in enumerate(series)))
    return mean - t * stderr, mean + t * stderr


def proportion_interval(share: float, count: int) -> tuple[float, float]:
    """Wilson's interval, which is not empty when no outcome, or every one, is a hit."""
    prior = _Z**2 / count
    centre = (share + prior / 2) / (1 + prior)
    reach = math.sqrt(prior * max(share * (1 - share), 0) + prior**2 / 4) / (1 + prior)
    return max(min(centre - reach, share), 0.0), min(max(centre + reach, share), 1.0)
