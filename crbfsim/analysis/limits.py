"""What no code of a rate, or of a length, should beat on a channel.

Both limits follow from the mean C and the variance V of the information that one bit sent carries. On a link these are
those of bit-interleaved coded modulation with exact demapping, which is what a decoder of LLRs can use.

    capacity    C = R
    normal      FER = Q((n C - k + log2(uses) / 2) / sqrt(n V))      (Polyanskiy, Poor and Verdu, 2010)

Here k information bits are sent as n bits, at the rate R = k / n, in `uses` symbols of the channel.

Neither holds under block fading. With one gain for a frame, a long code fails just where that gain leaves less capacity
than R, and the limit is the *outage probability* (Ozarow, Shamai and Wyner, IEEE Trans. Veh. Technol. 43(2), 1994).
"""

import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy import optimize, special

from crbfsim.analysis.points import Point, channel_of
from crbfsim.channel.kinds.awgn import Awgn
from crbfsim.channel.kinds.rayleigh import FRAME
from crbfsim.channel.model import Axis, Channel
from crbfsim.errors import InputError, choose

LIMITS = {"capacity": "capacity", "normal": "normal approximation"}
_DB_RANGE = (-40, 60)  # in which a limit is looked for
_LEAST_VARIANCE = 1e-300  # stands for the 0 of a channel without noise
_LARGEST_MARGIN = 100  # far past any FER; it keeps the root finder's values moderate there


def chosen_limit(name: str, metric: str, known: Iterable[str] = LIMITS) -> str:
    limit = "normal" if name == "normal-approximation" else choose(name, known, "limit")
    if limit == "normal" and metric != "fer":
        raise InputError("the normal approximation is a frame error rate; ask for the FER, or for the capacity limit")
    if limit == "ml" and metric != "fer":
        raise InputError("the bound on maximum likelihood is a frame error rate; ask for the FER")
    return limit


def has_limits(point: Point) -> bool:
    """An imported curve may not say what its code and link are."""
    return bool(point.k and point.sent and (point["modulation"] or not channel_of(point).axis.in_db))


def _margin(channel: Channel, n: int, k: int) -> float:
    """The argument of Q."""
    information = channel.information(k / n)
    third_order = information.log_term * math.log2(n / information.bits_per_use)
    return (n * information.mean - k + third_order) / math.sqrt(n * max(information.variance, _LEAST_VARIANCE))


def _memoryless_channel(point: Point) -> Channel:
    channel = channel_of(point)
    if not channel.is_memoryless:
        raise InputError(
            f"{point.label}: capacity and the normal approximation do not hold where symbols share a gain. With "
            'coherence = "frame" and one transmission, plot --metric fer --limit capacity draws the outage probability'
        )
    return channel


def has_outage(point: Point) -> bool:
    """Whether `outage_probability` serves its link."""
    return point["coherence"] == FRAME


def outage_probability(point: Point, axis: Axis, positions: np.ndarray) -> np.ndarray:
    """The power of the gain is exponential, and must lift the level to the capacity limit of AWGN."""
    without_fading = Awgn(modulation=point["modulation"], ring_ratios=point["ring_ratios"])
    limit_db = capacity_position(without_fading, axis, point.k / point.sent)
    return np.ones(len(positions)) if limit_db is None else -np.expm1(-(10 ** ((limit_db - positions) / 10)))


def _channel(point: Point, axis: Axis, position: float) -> Channel:
    return _memoryless_channel(point).on(axis, position, point.k / point.sent)


def normal_fer(point: Point, axis: Axis, position: float) -> float:
    """For the code and the link of `point`."""
    return float(special.ndtr(-_margin(_channel(point, axis, position), point.sent, point.k)))


def _root(axis: Axis, excess: Callable[[float], float]) -> float | None:
    """The position on `axis` at which `excess` is 0. It must rise as the channel gets better."""
    worst, best = _DB_RANGE if axis.in_db else sorted(map(axis.quality, axis.limits))
    if not excess(axis.value(worst)) < 0 < excess(axis.value(best)):
        return None
    return axis.value(optimize.brentq(lambda quality: excess(axis.value(quality)), worst, best, xtol=1e-6))


def capacity_position(channel: Channel, axis: Axis, rate: float) -> float | None:
    """Where on `axis` the capacity equals the rate. None if nowhere."""
    return _root(axis, lambda position: channel.on(axis, position, rate).information(rate).mean - rate)


def limit_position(point: Point, axis: Axis, limit: str, fer: float = 0.5) -> float | None:
    """Where on `axis` the capacity equals the rate, or the normal approximation gives `fer`. None if nowhere."""
    if limit == "capacity":
        return capacity_position(_memoryless_channel(point), axis, point.k / point.sent)

    def excess(position: float) -> float:
        margin = _margin(_channel(point, axis, position), point.sent, point.k)
        return min(_LARGEST_MARGIN, margin) + float(special.ndtri(fer))

    return _root(axis, excess)
