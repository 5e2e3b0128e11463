"""The vector kernels of the estimator. Each formula is explained in the file named beside it.

    draw_gaussians    z from p                                                                     gaussian
    propose_move      z' = sqrt(1 - step^2) z + step * fresh inputs, on some of the inputs         annealing
    log_ratios        ln(q / p) = ln sum_k exp(offset_k + slopes_k . sum_{j in S_k} features_j)    proposal

An array of inputs is float32 (block, padded(count), lane), so a block is one vector for each input.
"""

from typing import Any, NamedTuple

import numpy as np

from crbfsim.channel.kernels import bit_row, draw_noise_words, receive
from crbfsim.channel.philox import DECODER_DRAWS, consecutive, gaussian_pair, philox
from crbfsim.native.jit import compiled, inline
from crbfsim.native.job import Job, claim, padded
from crbfsim.native.kernel import Call, Kernel
from crbfsim.native.pointers import Pointer, vectors
from crbfsim.native.records import Floats, Indices, Masks
from crbfsim.native.simd import BLOCK, fma, maximum, select, splat, sqrt
from crbfsim.native.vecmath import exp, log

ALWAYS = 2**32  # as a threshold of 32-bit draws
_NEGLIGIBLE = -40.0  # the logarithm of a term's share of a sum, far below what a float32 resolves
_LOST_IN_ROUNDING = -17.0  # the same, below which adding the term leaves a float32 as it is
_BELOW_ALL = -1e30


class FreshInputs(NamedTuple):
    """Independent Gaussians. The first `noise_count` have the deviation `level`, and the rest 1."""

    length: int
    noise_count: int
    level: float
    key: int
    first_frame: int
    out: Floats


class MoveStep(NamedTuple):
    old: Floats
    threshold: int  # an input moves if its 32-bit draw is below this
    step: float
    is_radial: bool  # only noise moves: it takes the length that the step gives it, and keeps its direction
    ceiling: float  # if this is finite, only noise moves, and only if it pushes towards an error by less than this
    is_two_sided: bool  # noise of either sign pushes towards an error
    n: int
    sent: Masks
    sign_columns: Indices  # otherwise, for each noise input, the bit that is 1 where positive noise does
    energy: Floats  # written: the sum of the squares of each frame's new noise


class TwoSources(NamedTuple):
    first: Call
    second: Call


class MixtureRatio(NamedTuple):
    features: Floats  # (block, feature, position, lane)
    positions: int
    feature_count: int
    sets: int
    start: Indices
    members: Indices
    slopes: Floats  # (set, feature)
    offset: Floats
    log_ratio: Floats  # written


@inline
def draw_block(fresh: FreshInputs, block: int, place: Pointer | int) -> Pointer:
    """`place` is `fresh.out`, as a pointer or an address."""
    out = vectors(place, np.float32) + block * padded(fresh.length)
    words = vectors(out, np.uint32)
    frames = consecutive(fresh.first_frame + BLOCK * block)
    draw_noise_words(fresh.key, frames, padded(fresh.length), words)
    for i in range(0, padded(fresh.length), 2):
        out[i], out[i + 1] = gaussian_pair(words[i], words[i + 1])
    level = fresh.level
    for i in range(fresh.noise_count):
        out[i] *= level
    return out


@Kernel
def draw_gaussians(job: Job, fresh: FreshInputs) -> None:
    while claim(job, 1):
        draw_block(fresh, job.claimed, fresh.out)


@inline
def _energy(noise: Pointer, count: int) -> Any:
    energy = splat(0.0, noise)
    for i in range(count):
        energy = fma(noise[i], noise[i], energy)
    return energy


@Kernel
def propose_move(block: int, _target: Floats, fresh: FreshInputs, move: MoveStep) -> None:
    """The move is reversible under p, so Metropolis accepts it whenever the frame still fails."""
    new = draw_block(fresh, block, fresh.out)
    old = vectors(move.old, np.float32) + block * padded(fresh.length)
    sent = bit_row(move.sent, move.n, block)
    frames = consecutive(fresh.first_frame + BLOCK * block)
    step = move.step
    kept_share = np.sqrt(1 - step * step)
    for i in range(fresh.length):
        new[i] = fma(old[i], kept_share, new[i] * step)
    if move.threshold < ALWAYS:
        for first in range(0, fresh.length, 4):
            draws = philox(fresh.key, first >> 2, DECODER_DRAWS, frames)
            for r in range(4):
                new[first + r] = select(draws[r] < move.threshold, new[first + r], old[first + r])
    if move.ceiling < np.inf:
        for i in range(fresh.noise_count):
            upwards = maximum(new[i], old[i])
            downwards = maximum(-new[i], -old[i])
            if move.is_two_sided:
                push = maximum(upwards, downwards)
            else:
                push = select(sent[move.sign_columns[i]], upwards, downwards)
            new[i] = select(push < move.ceiling, new[i], old[i])
    if move.is_radial:
        stretch = sqrt(_energy(new, fresh.noise_count) / _energy(old, fresh.noise_count))
        for i in range(fresh.noise_count):
            new[i] = old[i] * stretch
    if move.is_radial or move.ceiling < np.inf:
        for i in range(fresh.noise_count, fresh.length):
            new[i] = old[i]
    vectors(move.energy, np.float32)[block] = _energy(new, fresh.noise_count)


@Kernel
def in_turn(block: int, target: Floats, sources: TwoSources) -> None:
    receive(sources.first, block, target)
    receive(sources.second, block, target)


@Kernel
def log_ratios(job: Job, mixture: MixtureRatio) -> None:
    """The sum is kept relative to its largest term so far, since the terms span more than a float32 does."""
    count = mixture.feature_count
    while claim(job, 1):
        features = vectors(mixture.features, np.float32) + job.claimed * mixture.positions * count
        largest = splat(_BELOW_ALL, features)
        total = splat(0.0, features)
        for k in range(mixture.sets):
            term = splat(mixture.offset[k], features)
            for feature in range(count):
                by_position = features + feature * mixture.positions
                on_set = splat(0.0, features)
                for place in range(mixture.start[k], mixture.start[k + 1]):
                    on_set += by_position[mixture.members[place]]
                term = fma(on_set, mixture.slopes[k * count + feature], term)
            if term > largest:
                total *= exp(maximum(largest - maximum(largest, term), _NEGLIGIBLE))
                largest = maximum(largest, term)
            if term - largest > _LOST_IN_ROUNDING:
                total += exp(maximum(term - largest, _NEGLIGIBLE))
        vectors(mixture.log_ratio, np.float32)[job.claimed] = largest + log(total)


@compiled
def copy_inputs(source: np.ndarray, frames: np.ndarray, target: np.ndarray, places: np.ndarray) -> None:
    """Copy some frames of one array of inputs to these places in another."""
    for t in range(len(frames)):
        block, lane = divmod(frames[t], BLOCK)
        to_block, to_lane = divmod(places[t], BLOCK)
        for i in range(source.shape[1]):
            target[to_block, i, to_lane] = source[block, i, lane]


@compiled
def copy_words(source: np.ndarray, frames: np.ndarray, target: np.ndarray, places: np.ndarray) -> None:
    """The same for arrays of bits."""
    for t in range(len(frames)):
        row = source[frames[t] // BLOCK]
        to_row = target[places[t] // BLOCK]
        mask = np.uint16(1 << frames[t] % BLOCK)
        to_mask = np.uint16(1 << places[t] % BLOCK)
        for i in range(len(row)):
            to_row[i] = (to_row[i] | to_mask) if row[i] & mask else (to_row[i] & ~to_mask)


@compiled
def _masks_of(frames: np.ndarray, blocks: int) -> np.ndarray:
    """For each block, the lanes that hold one of these frames."""
    masks = np.zeros(blocks, np.int64)
    for frame in frames:
        block, lane = divmod(frame, BLOCK)
        masks[block] |= 1 << lane
    return masks


@compiled
def accept_inputs(proposed: np.ndarray, frames: np.ndarray, inputs: np.ndarray) -> None:
    """Copy some frames of one array of inputs to the same places in another."""
    for block, lanes in enumerate(_masks_of(frames, len(inputs))):
        new = vectors(proposed[block].ctypes.data, np.float32)
        old = vectors(inputs[block].ctypes.data, np.float32)
        for i in range(inputs.shape[1]):
            old[i] = select(lanes, new[i], old[i])


@compiled
def clear_noise(inputs: np.ndarray, noise_count: int, frames: np.ndarray) -> None:
    for block, lanes in enumerate(_masks_of(frames, len(inputs))):
        noise = vectors(inputs[block].ctypes.data, np.float32)
        for i in range(noise_count):
            noise[i] = select(lanes, 0.0, noise[i])


@compiled
def mirror_noise(inputs: np.ndarray, changed: np.ndarray, sign_columns: np.ndarray) -> None:
    """Negate each noise input in the frames where its column, unless that is -1, is set in an array of bits."""
    for block in range(len(inputs)):
        noise = vectors(inputs[block].ctypes.data, np.float32)
        for i, column in enumerate(sign_columns):
            if column >= 0:
                noise[i] = select(changed[block, column], -noise[i], noise[i])


@compiled
def failed_frames(decided: np.ndarray, sent: np.ndarray, watched: np.ndarray, frames: int) -> np.ndarray:
    """Those of the first `frames` in which two arrays of bits differ under the row `watched`."""
    fails = np.zeros(len(decided) * BLOCK, np.bool_)
    for block in range(len(decided)):
        lanes = np.uint16(0)
        for i in range(len(watched)):
            lanes |= (decided[block, i] ^ sent[block, i]) & watched[i]
        for lane in range(BLOCK):
            fails[BLOCK * block + lane] = (lanes >> lane) & 1
    return np.flatnonzero(fails[:frames])
