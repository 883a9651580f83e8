"""95% confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, stdev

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


def sd_interval(values: Sequence[float]) -> tuple[float, float]:
    """On the logarithm's scale and from the sample's kurtosis, since runs are far from normal."""
    count, mean, sd = len(values), fmean(values), stdev(values)
    if not sd:
        return 0.0, 0.0
    kurtosis = fmean(((value - mean) / sd) ** 4 for value in values) * (count / (count - 1)) ** 2
    low, high = mean_interval(0, math.sqrt((kurtosis - (count - 3) / count) / (count - 1)), count)
    return sd * math.exp(low / 2), sd * math.exp(high / 2)
