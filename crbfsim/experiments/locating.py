"""Finds where a curve has a given error rate, from few points, since each may be a costly estimate.

Between two points the logarithm of the rate is taken as a straight line, as in regula falsi.
"""

import math
from collections.abc import Callable, Mapping

from crbfsim.channel.model import Channel
from crbfsim.errors import InputError
from crbfsim.estimation.arithmetic import log

_NEAR_ENOUGH = 2  # times the target, or over it
_MOST_POINTS = 24
_FIRST_STEP = 1.0  # in quality, which is in dB or the like
_LONGEST_STEP = 3.0
_LEAST_SHARE = 0.15  # of a bracket that a step cuts off
_LEAST_RATE = 1e-100  # stands for 0


def _next_quality(misses: Mapping[float, float]) -> float:
    """`misses` has ln(rate / target) at each quality so far."""
    too_noisy = sorted(quality for quality, miss in misses.items() if miss > 0)
    too_good = sorted(quality for quality, miss in misses.items() if miss <= 0)
    if not too_noisy:
        return too_good[0] - _FIRST_STEP
    last = too_noisy[-1]
    if beyond := [quality for quality in too_good if quality > last]:
        share = misses[last] / (misses[last] - misses[beyond[0]])
        return last + (beyond[0] - last) * min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE)
    if len(too_noisy) == 1:
        return last + _FIRST_STEP
    fall = (misses[too_noisy[-2]] - misses[last]) / (last - too_noisy[-2])
    return last + (min(_LONGEST_STEP, misses[last] / fall) if fall > 0 else _FIRST_STEP)


def locate(
    link: Channel, rate_at: Callable[[Channel], float], target: float, known: Mapping[Channel, float] | None = None
) -> Channel:
    """A point whose rate is near the target. It is one of those `known`, or one at which `rate_at` was asked."""
    lowest, first, highest = link.axis.search
    point = link.near(first)
    rates = dict(known or {point: rate_at(point)})
    while True:
        misses = {each.quality: float(log(max(rate, _LEAST_RATE) / target)) for each, rate in rates.items()}
        nearest = min(rates, key=lambda each: abs(misses[each.quality]))
        if abs(misses[nearest.quality]) < math.log(_NEAR_ENOUGH):
            return nearest
        point = link.near(min(max(_next_quality(misses), lowest), highest))
        if point in rates or len(rates) >= _MOST_POINTS:
            if min(misses.values()) <= 0 < max(misses.values()):
                return nearest
            raise InputError(f"the error rate does not cross {target:g} on any channel tried")
        rates[point] = rate_at(point)
