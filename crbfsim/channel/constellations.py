"""The points of each modulation, and what follows from them by quadrature or in closed form.

QPSK and QAM have the Gray labels of 3GPP TS 38.211, 5.1: the even bits of a symbol choose its real part and the odd
bits its imaginary part, each as a level of one amplitude modulation. 8-PSK has the labels of ETSI EN 302 307-1, 5.4.2,
and `apsk.py` has the points of its sections 5.4.3 and 5.4.4.
"""

import cmath
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from crbfsim.channel import apsk

_EIGHTHS_OF_8PSK = (1, 0, 4, 5, 2, 7, 3, 6)  # the phase of each label, in eighths of a turn

# The rules of quadrature. Frames depend on them through `llr_scale`, so they must not change.
_NODES_ON_A_LINE = 64  # of the Gauss-Hermite rule over real noise
_NODES_IN_A_PLANE = 24  # the same, in each dimension of complex noise
_LOG_POWERS = np.arange(-20, 3.6, 0.5)  # ln |h|^2 of a fading gain h; a chance of 2e-9 lies outside this range

_APSK_DECIMALS = 12  # that are kept of the maths library's sines, so that every machine agrees on them
_DIRECTIONS = 2048  # of the midpoint rule in Craig's integral


class Constellation(NamedTuple):
    """A symbol is one or two independent `parts`. A part's first bit is the highest bit of its label."""

    parts: int
    bits: int  # of a part
    points: np.ndarray  # of a part, by label: real, or complex for 8-PSK and APSK

    @property
    def planar(self) -> bool:
        return self.points.dtype.kind == "c"

    @property
    def labels(self) -> np.ndarray:
        """The bits of each point's label, as 0 and 1 in the shape (point, bit)."""
        return (np.arange(2**self.bits)[:, None] >> np.arange(self.bits)[::-1]) & 1


class SymbolChannel(NamedTuple):
    """What a symbol meets between the mapper and its LLRs, at one noise level."""

    constellation: Constellation
    deviation: float  # of the noise in each real dimension
    fades: bool
    exact: bool  # the demapper sums over all points, where max-log takes the nearest
    coherence: int = 1  # the symbols that share a gain

    def gains(self, symbols: int) -> int:
        return -(-symbols // self.coherence) if self.fades else 0


def _apsk(bits_per_symbol: int, ring_ratios: tuple[float, ...]) -> Constellation:
    radii = (1, *ring_ratios)
    points = np.array([cmath.rect(radii[ring], math.radians(phase)) for ring, phase in apsk.POINTS[bits_per_symbol]])
    points /= math.sqrt(np.mean(abs(points) ** 2))
    return Constellation(parts=1, bits=bits_per_symbol, points=points.round(_APSK_DECIMALS))


def constellation(bits_per_symbol: int, ring_ratios: tuple[float, ...] | None = None) -> Constellation:
    """The points of the modulation with this many bits, scaled so that a symbol has unit mean energy."""
    if ring_ratios:
        return _apsk(bits_per_symbol, ring_ratios)
    if bits_per_symbol == 3:
        r = math.sqrt(0.5)  # spelt out, since a maths library's sine may differ in its last bit
        circle = np.array([1, r + r * 1j, 1j, -r + r * 1j, -1, -r - r * 1j, -1j, r - r * 1j])
        return Constellation(parts=1, bits=3, points=circle[list(_EIGHTHS_OF_8PSK)])
    parts = min(2, bits_per_symbol)
    bits = bits_per_symbol // parts
    levels = np.zeros(1)
    for bit in range(bits):
        levels = np.concatenate([2**bit - levels, levels - 2**bit])
    return Constellation(parts, bits, levels / math.sqrt(parts * np.mean(levels**2)))


def information_in(llr: np.ndarray) -> np.ndarray:
    """The information density of a bit, 1 - log2(1 + e^-L), where L is its LLR times the sign sent."""
    return 1 - np.logaddexp(0, -llr) / math.log(2)


def _noise_rule(planar: bool) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and the unnormalised weights of a Gauss-Hermite rule, for unit noise in each dimension."""
    if not planar:
        return np.polynomial.hermite_e.hermegauss(_NODES_ON_A_LINE)
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES_IN_A_PLANE)
    return (nodes[:, None] + 1j * nodes).ravel(), np.outer(weights, weights).ravel()


def _fading_rule(fades: bool) -> tuple[np.ndarray, np.ndarray]:
    """Powers p of the gain, and their chances. The density of p is e^-p, so that of ln p is p e^-p."""
    powers = np.exp(_LOG_POWERS) if fades else np.ones(1)
    return powers, powers * np.exp(-powers) / (powers @ np.exp(-powers))


def moments(channel: SymbolChannel, function: Callable[[np.ndarray], np.ndarray]) -> tuple[float, float]:
    """The mean and the variance of a symbol's sum of `function(LLR * the sign sent)`, each over its number of bits."""
    shape = channel.constellation
    noise, weights = _noise_rule(shape.planar)
    powers, chances = _fading_rule(channel.fades)
    combine = np.logaddexp.reduce if channel.exact else np.max

    def sums_at(power: float) -> np.ndarray:
        points = np.sqrt(power) * shape.points / channel.deviation
        received = points[:, None] + noise  # (point sent, noise)
        metrics = -(abs(received[..., None] - points) ** 2) / 2
        total = np.zeros(received.shape)
        for is_one in shape.labels.T == 1:
            llr = combine(metrics[..., ~is_one], axis=-1) - combine(metrics[..., is_one], axis=-1)
            total += function(llr * (1 - 2 * is_one)[:, None])
        return total

    total = np.array([sums_at(power) for power in powers])

    # These are the moments of one part at each gain. Given the gain, the parts of a symbol are independent.
    means = total.mean(axis=1) @ weights / weights.sum()
    variances = ((total - means[:, None, None]) ** 2).mean(axis=1) @ weights / weights.sum()
    mean = chances @ means
    variance = chances @ (variances + shape.parts * (means - mean) ** 2)  # by the law of total variance
    return float(mean) / shape.bits, float(variance) / shape.bits


def _beyond(distance: np.ndarray, fades: bool) -> np.ndarray:
    """The chance that the noise passes a boundary at this distance, in deviations: Q(distance), or its mean."""
    if not fades:
        return special.ndtr(-distance)
    root = np.sqrt(distance**2 + 2)
    return 1 / (root * (root + distance))  # (1 - distance / root) / 2, without its cancellation


@functools.lru_cache(maxsize=8)
def _crossings(points: tuple[complex, ...], bits: int) -> tuple[np.ndarray, np.ndarray]:
    """Follow rays from each point. Returns each distance at which one enters the region of another point, and the
    change in the share of wrong bits there, over the number of rays."""
    c = np.array(points)
    labels = Constellation(1, bits, c).labels
    wrong_share = (labels[:, None] != labels).mean(axis=2)  # (point sent, point decided)
    directions = np.exp(2j * np.pi * (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS)
    sent = np.repeat(np.arange(len(c)), _DIRECTIONS)
    towards = c - c[sent, None]  # (ray, point)
    along = (towards * np.tile(directions, len(c)).conj()[:, None]).real
    squares = abs(towards) ** 2  # at the distance t on a ray, the nearest point has the least of squares - 2 t along
    rays = np.arange(len(sent))
    nearest = sent
    distances, changes = [], []
    while len(rays):
        gain = along[rays] - along[rays, nearest, None]
        meeting = np.full(gain.shape, np.inf)
        np.divide(squares[rays] - squares[rays, nearest, None], 2 * gain, out=meeting, where=gain > 0)
        following = meeting.argmin(axis=1)
        goes_on = np.isfinite(meeting.min(axis=1))
        distances.append(meeting.min(axis=1)[goes_on])
        changes.append((wrong_share[sent[rays], following] - wrong_share[sent[rays], nearest])[goes_on])
        rays = rays[goes_on]
        nearest = following[goes_on]
    return np.concatenate(distances), np.concatenate(changes) / len(sent)


def symbol_decision_ber(channel: SymbolChannel) -> float:
    """The BER without a code, where the receiver takes the nearest point.

    Each boundary between two neighbours adds the chance of passing it, times the change in the share of wrong bits.
    """
    shape = channel.constellation
    if shape.planar:  # the noise is longer than r with the chance exp(-r^2 / 2) (Craig, MILCOM 1991)
        distances, changes = _crossings(tuple(shape.points), shape.bits)
        exponent = (distances / channel.deviation) ** 2 / 2
        return float(changes @ (1 / (1 + exponent) if channel.fades else np.exp(-exponent)))
    order = np.argsort(shape.points)
    wrong_share = (shape.labels[order, None] != shape.labels[order]).mean(axis=2)  # (point sent, point decided)
    levels = shape.points[order]
    midpoints = (levels[1:] + levels[:-1]) / 2
    distance = (midpoints - levels[:, None]) / channel.deviation  # (level sent, boundary)
    change = np.sign(distance) * np.diff(wrong_share, axis=1)
    return float((change * _beyond(abs(distance), channel.fades)).sum() / len(levels))
