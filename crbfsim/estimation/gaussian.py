"""The densities p and q where the inputs are Gaussian: on AWGN and under fading, with any constellation.

Under p, the noise z of a symbol is N(0, s^2) in each dimension, and its power gain a^2 is exponential with the mean 1,
or is 1 without fading. Take a bit of the symbol, and let d lead from the point sent to the nearest point in which that
bit differs. A component of q with the shift 2 t pushes the symbol towards that point, and deepens its fade:

    z has the mean t a d, so a shift of 1 reaches the decision threshold
    a^2 has the mean 1 / r, with r = 1 + |d|^2 / (8 s^2)

At t = 1/2 this is the tilt of the Chernoff bound on confusing the two points. For each bit of the set,

    ln(q / p) = t A - t^2 B + C,    with A = a d.z / s^2,  B = a^2 |d|^2 / (2 s^2),  C = ln r - (r - 1) a^2.

These terms add only over bits whose inputs are apart, so a set keeps at most one bit of a symbol, or of the
symbols that share a gain.
"""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from crbfsim.channel.frames import generator_key
from crbfsim.channel.model import Symbols
from crbfsim.estimation import kernels
from crbfsim.estimation.arithmetic import inverse_cdf, log, uniforms
from crbfsim.estimation.problem import (
    DecodedBatch,
    Problem,
    bits_of,
    frame_numbers,
    new_inputs,
    take_inputs,
    take_words,
)
from crbfsim.estimation.proposal import Draws, Proposal, Start, Strata, mixture_weights
from crbfsim.estimation.roulette import Roulette
from crbfsim.native.jit import compiled, inline
from crbfsim.native.launch import launch
from crbfsim.native.memory import aligned, recycled
from crbfsim.native.simd import BLOCK

_SIGMA_RANGE = (0.05, 4.0)  # in which the start is sought, where it serves many points
_MOST_INFLATION = 1024.0  # of the point's own deviation, where it serves one
_FINEST_RATIO = 1.001  # of two levels between which the start is still sought
_OUTLIER = 3  # deviations, above which noise is seldom chance
_TIE = 1e-9  # of squared distances, within which the first of the nearest points is taken


class Geometry(NamedTuple):
    """A *part* is a dimension or a plane of a symbol that has its own label. Position j is bit j of `Symbols.order`."""

    label_columns: np.ndarray  # (part, bit): the columns that make its label, or -1 for a filling bit
    part: np.ndarray  # of each position
    bit: np.ndarray  # of each position, within its label
    dimensions: int  # of a part. Its noise inputs begin at `dimensions` times its number
    gain: np.ndarray  # for each part, the first of the two inputs of its gain, or -1 without fading
    towards: np.ndarray  # (label, bit, dimension): d
    rate: np.ndarray  # (label, bit): r
    log_rate: np.ndarray
    variance: float  # s^2


@inline
def _label(g: Geometry, sent: np.ndarray, block: int, lane: int, part: int) -> int:
    """A filling bit is taken for 0. Any d gives a valid proposal, if drawing and weighing agree on it."""
    label = 0
    for bit in range(g.label_columns.shape[1]):
        column = g.label_columns[part, bit]
        label = 2 * label + (column >= 0 and (sent[block, column] >> lane) & 1 == 1)
    return label


@inline
def _power(g: Geometry, inputs: np.ndarray, block: int, lane: int, part: int) -> float:
    first = g.gain[part]
    if first < 0:
        return 1.0
    return (np.float64(inputs[block, first, lane]) ** 2 + np.float64(inputs[block, first + 1, lane]) ** 2) / 2


@inline
def _features(g: Geometry, inputs: np.ndarray, block: int, lane: int, position: int, label: int) -> tuple[float, ...]:
    """A, B and C."""
    part = g.part[position]
    bit = g.bit[position]
    power = _power(g, inputs, block, lane, part)
    along = length = 0.0
    for dimension in range(g.dimensions):
        d = g.towards[label, bit, dimension]
        along += d * inputs[block, g.dimensions * part + dimension, lane]
        length += d * d
    of_gain = g.log_rate[label, bit] - (g.rate[label, bit] - 1) * power
    return math.sqrt(power) * along / g.variance, power * length / (2 * g.variance), of_gain


@compiled
def _write_features(g: Geometry, inputs: np.ndarray, sent: np.ndarray, frames: np.ndarray, out: np.ndarray) -> None:
    for place in range(len(frames)):
        block, lane = divmod(frames[place], BLOCK)
        to_block, to_lane = divmod(place, BLOCK)
        for position in range(len(g.part)):
            label = _label(g, sent, block, lane, g.part[position])
            a, b, c = _features(g, inputs, block, lane, position, label)
            out[to_block, 0, position, to_lane] = a
            if out.shape[1] > 1:
                out[to_block, 1, position, to_lane] = b
                out[to_block, 2, position, to_lane] = c


@compiled
def _draw_tilted(
    g: Geometry, fresh: kernels.FreshInputs, sent: np.ndarray, proposal: Proposal, chosen: np.ndarray
) -> np.ndarray:
    """Draw from the `chosen` components. Returns the sums of A, B and C over each one's set.

    Each block is drawn from p, and is tilted while it is still in the cache.
    """
    inputs = fresh.out
    sums = np.zeros((3, len(chosen)))
    for frame in range(len(chosen)):
        block, lane = divmod(frame, BLOCK)
        if lane == 0:
            kernels.draw_block(fresh, block, inputs.ctypes.data)
        k = chosen[frame]
        for position in proposal.members[proposal.start[k] : proposal.start[k + 1]]:
            part = g.part[position]
            bit = g.bit[position]
            label = _label(g, sent, block, lane, part)
            for i in range(g.gain[part], g.gain[part] + 2 * (g.gain[part] >= 0)):
                inputs[block, i, lane] /= math.sqrt(g.rate[label, bit])
            mean = proposal.shift[k] / 2 * math.sqrt(_power(g, inputs, block, lane, part))
            for dimension in range(g.dimensions):
                inputs[block, g.dimensions * part + dimension, lane] += mean * g.towards[label, bit, dimension]
            a, b, c = _features(g, inputs, block, lane, position, label)
            sums[0, frame] += a
            sums[1, frame] += b
            sums[2, frame] += c
    return sums


def rounded(level: float) -> float:
    """As kernels round it, so that weights and draws agree."""
    return float(np.float32(level))


class GaussianInputs:
    shift_range = (0.05, 8.0)

    def __init__(self, problem: Problem, symbols: Symbols) -> None:
        self.problem = problem
        self.level = rounded(symbols.level)  # s
        self._channel = symbols.symbol_channel
        self._shape = shape = self._channel.constellation
        self._symbol_count = len(symbols.order) // (shape.parts * shape.bits)
        self.noise_count = self._symbol_count * (2 if shape.planar else shape.parts)
        self.count = self.noise_count + 2 * self._channel.gains(self._symbol_count) + 1
        self.columns = symbols.order  # of each position
        self.is_two_sided = shape.bits > 1

    @cached_property
    def _towards(self) -> np.ndarray:
        """d for each label and bit, as a complex number."""
        points = self._shape.points.astype(complex) / self._channel.deviation
        steps = points - points[:, None]  # (sent, other)
        squares = np.round((steps.real**2 + steps.imag**2) * self._channel.deviation**2 / _TIE)
        labels = self._shape.labels
        differs = labels[:, None, :] != labels[None, :, :]
        nearest = np.where(differs, squares[:, :, None], np.inf).argmin(axis=1)
        return np.take_along_axis(steps, nearest, axis=1)

    @cached_property
    def _b_without_fading(self) -> np.ndarray:
        return (self._towards.real**2 + self._towards.imag**2) / (2 * self.level**2)

    @cached_property
    def geometry(self) -> Geometry:
        parts, bits = self._shape.parts, self._shape.bits
        symbol, within = np.divmod(np.arange(len(self.columns)), parts * bits)
        of_parts = np.arange(self._symbol_count * parts) // parts // self._channel.coherence  # the gain of each
        rate = 1 + self._b_without_fading / 4 * self._channel.fades
        by_part = self.columns.reshape(-1, bits, parts).transpose(0, 2, 1)
        return Geometry(
            label_columns=np.ascontiguousarray(by_part.reshape(-1, bits), np.int32),
            part=symbol * parts + within % parts,
            bit=within // parts,
            dimensions=2 if self._shape.planar else 1,
            gain=self.noise_count + 2 * of_parts if self._channel.fades else np.full(len(of_parts), -1),
            towards=np.stack([self._towards.real, self._towards.imag], axis=-1),
            rate=rate,
            log_rate=log(rate),
            variance=self.level**2,
        )

    @property
    def owners(self) -> np.ndarray:
        """Positions that agree in this share inputs."""
        return self.geometry.part // (self._shape.parts * self._channel.coherence if self._channel.fades else 1)

    @property
    def sign_columns(self) -> np.ndarray:
        """For each noise input, the bit that mirrors the point in that dimension, or -1 if there is none."""
        if self._shape.planar:
            return np.full(self.noise_count, -1, np.int32)
        return np.ascontiguousarray(self.geometry.label_columns[:, 0])

    def start_range(self) -> tuple[float, float]:
        if self.problem.source.channel.by_symbol:
            return self.level, self.level * _MOST_INFLATION
        lowest, highest = (sigma / self._channel.deviation for sigma in _SIGMA_RANGE)
        return lowest, highest

    @staticmethod
    def between(quiet: float, noisy: float) -> float | None:
        return rounded(math.sqrt(quiet * noisy)) if noisy > _FINEST_RATIO * quiet else None

    def strata(self, _start: Start) -> Strata:
        return Strata(probability=np.ones(1), span=np.ones(1))

    def fresh(self, level: float, key: int, first: int, frames: int) -> kernels.FreshInputs:
        out = new_inputs(frames, self.count, partial(recycled, "inputs"))
        return kernels.FreshInputs(self.count, self.noise_count, level, key=key, first_frame=first, out=out)

    def _drawn(self, level: float, key: int, first: int, frames: int) -> np.ndarray:
        fresh = self.fresh(level, key, first, frames)
        launch(kernels.draw_gaussians, fresh, blocks=len(fresh.out), scratch_vectors=1, threads=self.problem.threads)
        return fresh.out

    def plain(self, level: float, key: int, first: int, frames: int) -> DecodedBatch:
        """Frames from p at another level of noise."""
        sent = self.problem.codewords(key, first, frames)
        return self.problem.decode(self._drawn(level, key, first, frames), sent, frame_numbers(key, first, frames))

    def draw(self, proposal: Proposal, _start: Start, key: int, frames: int, roulette: Roulette) -> Iterator[Draws]:
        components = inverse_cdf(proposal.share, uniforms(generator_key(key, "sets"), frames))
        for first in range(0, frames, self.problem.batch_frames):
            chosen = components[first : first + self.problem.batch_frames]
            sent = self.problem.codewords(key, first, len(chosen))
            fresh = self.fresh(self.level, key, first, len(chosen))
            inputs = fresh.out
            a, b, c = _draw_tilted(self.geometry, fresh, sent, proposal, chosen)
            t = proposal.shift[chosen].astype(np.float64) / 2
            log_own_ratio = proposal.log_share[chosen] + t * a - t * t * b + c
            stratum = np.zeros(len(chosen), int)
            r = roulette.survival(log_own_ratio, stratum, generator_key(key, first))
            killed = np.flatnonzero(r == 0)
            kernels.clear_noise(inputs, self.noise_count, killed)  # such a frame costs the decoder next to nothing
            decoded = self.problem.decode(inputs, sent, frame_numbers(key, first, len(chosen)))
            yield Draws.among(decoded, stratum=stratum, chosen=chosen, push=a, exposure=b, survival=r)

    def weights(self, proposal: Proposal, _start: Start, decoded: DecodedBatch, _stratum: np.ndarray) -> np.ndarray:
        """w of each failure."""
        t = proposal.shift.astype(np.float64) / 2
        if self._channel.fades or self._shape.bits > 1:
            slopes = np.stack([t, -t * t, np.ones(len(t))], axis=1)
            offset = np.zeros(len(t))
        else:  # B is a constant, and C is 0
            slopes = t[:, None]
            offset = -t * t * self._b_without_fading[0, 0] * proposal.size
        failed = decoded.failed
        features = aligned((-(-len(failed) // BLOCK), slopes.shape[1], len(self.columns), BLOCK), np.float32)
        _write_features(self.geometry, decoded.inputs, decoded.sent, failed, features)
        return mixture_weights(proposal, features, slopes, offset, self.problem.threads)[: len(failed)]

    def first_shift(self, size: np.ndarray, rarity: np.ndarray) -> np.ndarray:
        """As deep as an event of the probability exp(-rarity) lies, and at least to the threshold of the bits."""
        if self._channel.fades:
            return np.ones(len(size))
        return np.clip(np.sqrt(4 * rarity / (size * self._b_without_fading.mean())), 1.0, self.shift_range[1])

    def hardest_hit(self, decoded: DecodedBatch, frames: np.ndarray) -> np.ndarray:
        """For each of these frames, the columns whose received values are far from those sent."""
        code = self.problem.code
        inputs = take_inputs(decoded.inputs, frames)
        batch = self.problem.send(inputs, take_words(decoded.sent, frames), decoded.batch.numbers[frames])
        y = batch.received()[batch.wanted]
        towards_sent = np.where(bits_of(decoded.sent, frames, code.n), -y, y)
        return (towards_sent < min(0.0, 1 - _OUTLIER * (self.problem.source.noise.sigma or 0))) & (y != 0)

    def pairwise_error_probability(self, distance: int) -> float:
        """That maximum likelihood prefers a codeword at this distance: Q(sqrt(distance) / sigma). 0 if not BPSK."""
        if self._channel.fades or self._shape.bits > 1:
            return 0.0
        return float(special.ndtr(-math.sqrt(distance * self._b_without_fading[0, 0] / 2)))
