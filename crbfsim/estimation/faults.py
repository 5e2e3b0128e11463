"""The densities p and q where the inputs are *faults*: flips or erasures of the n bits sent.

All patterns of v faults are equally likely, so the share f_v of them that fail does not depend on the point, and

    FER = sum_v C(n, v) probability^v (1 - probability)^(n - v) f_v.

Each weight v is a stratum, in which p is uniform. A component of q favours the patterns with many faults in its set S,
by the factor e^theta for each. The number j of those then has Fisher's noncentral hypergeometric distribution, and

    ln(q / p) = theta j - ln Z,    with Z = sum_j e^(theta j) C(|S|, j) C(n - |S|, v - j) / C(n, v).

The shift m is about the share of S that is faulty: e^theta is the odds m / (1 - m), over the odds of a fault elsewhere.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from crbfsim.channel.frames import generator_key
from crbfsim.channel.model import Faults
from crbfsim.estimation.arithmetic import exp, inverse_cdf, log, log_choose, log_sum_exp, uniforms
from crbfsim.estimation.problem import DecodedBatch, Problem, frame_numbers, new_inputs, take_inputs
from crbfsim.estimation.proposal import Draws, Proposal, Start, Strata, mixture_weights
from crbfsim.estimation.roulette import Roulette
from crbfsim.native.jit import compiled, inline
from crbfsim.native.simd import BLOCK

NO_FAULT = -1  # fills a row of positions
_TOP_DEVIATIONS = 6  # of the number of faults, that the strata reach above the start. The last stands for all beyond
_LOW_DEVIATIONS = 5  # below the mean, from which strata matter to a single point
_LEAST_PROBABILITY = 1e-300
_FIRST_SHIFTS = {"flips": 0.6, "erasures": 0.95}  # a stopping set must be erased whole


@inline
def _splitmix(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The next state and output of SplitMix64 (Steele, Lea and Flood, 2014)."""
    state += np.uint64(0x9E3779B97F4A7C15)
    z = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, z ^ (z >> np.uint64(31))


@compiled
def with_random_faults(taken: np.ndarray, more: np.ndarray, n: int, key: int) -> np.ndarray:
    """For each row of positions that are `taken`, `more` others, drawn uniformly. Returns just those."""
    drawn = np.full((len(taken), more.max()), NO_FAULT, np.int32)
    last_row_with = np.full(n + 1, -1)  # its last entry takes NO_FAULT
    state = np.uint64(key)
    for row in range(len(taken)):
        for position in taken[row]:
            last_row_with[position] = row
        count = 0
        while count < more[row]:
            state, word = _splitmix(state)
            position = np.int64(word % np.uint64(n))
            if last_row_with[position] != row:
                last_row_with[position] = row
                drawn[row, count] = position
                count += 1
    return drawn


@compiled
def _mark(faults: np.ndarray, inputs: np.ndarray) -> None:
    for frame in range(len(faults)):
        block, lane = divmod(frame, BLOCK)
        for position in faults[frame]:
            if position != NO_FAULT:
                inputs[block, position, lane] = 1


class FaultInputs:
    shift_range = (0.1, 0.98)

    def __init__(self, problem: Problem, faults: Faults) -> None:
        self.problem = problem
        self.probability = max(_LEAST_PROBABILITY, faults.probability)
        self.columns = problem.code.sent_bits  # of each position
        self.n = len(self.columns)
        self.owners = np.arange(self.n)  # no two positions share an input
        self._erases = problem.source.noise.erases
        is_told_the_noise = problem.setting.decoder.needs(problem.setting.all_params)
        self.has_own_strata = (
            bool(is_told_the_noise) and not self._erases
        )  # so it fails on other patterns at each point

    @property
    def least_weight(self) -> int:
        """That is sampled. Strata that serve a single point need not reach far below its mean."""
        mean = self.n * self.probability
        return max(0, math.floor(mean - _LOW_DEVIATIONS * math.sqrt(mean))) if self.has_own_strata else 0

    def start_range(self) -> tuple[float, float]:
        return self.least_weight, max(self.least_weight + 1, self.n if self._erases else (self.n + 1) // 2)

    @staticmethod
    def between(quiet: float, noisy: float) -> float | None:
        return (quiet + noisy) // 2 if noisy > quiet + 1 else None

    def top_weight(self, start: Start) -> int:
        return min(self.n, int(start.level) + math.ceil(_TOP_DEVIATIONS * (math.sqrt(start.level) + 1)))

    def _share_of_draws(self, start: Start) -> np.ndarray:
        """A point rests on about sqrt(v) strata, so this gives every point the same share."""
        v = np.arange(self.top_weight(start) + 1)
        share = ((v >= max(1, self.least_weight)) & (v <= start.level)) / np.sqrt(np.maximum(1, v))
        return share / share.sum()

    def strata(self, start: Start) -> Strata:
        v = np.arange(self.n + 1)
        binomial = exp(
            log_choose(self.n, v, self.n) + v * log(self.probability) + (self.n - v) * log(1 - self.probability)
        )
        top = self.top_weight(start)
        probability = np.append(binomial[:top], binomial[top:].sum())
        return Strata(probability, span=np.sqrt(v[: top + 1]) * (self._share_of_draws(start) > 0))

    def decode(self, faults: np.ndarray, sent: np.ndarray, numbers: np.ndarray) -> DecodedBatch:
        """`faults` has a row of positions for each frame."""
        inputs = new_inputs(len(faults), self.n)
        _mark(faults, inputs)
        return self.problem.decode(inputs, sent, numbers)

    def random_faults(self, weights: np.ndarray, key: int) -> np.ndarray:
        return with_random_faults(np.zeros((len(weights), 0), np.int32), weights, self.n, key)

    def plain(self, level: float, key: int, first: int, frames: int) -> DecodedBatch:
        """Frames from p, in the stratum `level`."""
        faults = self.random_faults(np.full(frames, int(level)), generator_key(key, first))
        return self.decode(faults, self.problem.codewords(key, first, frames), frame_numbers(key, first, frames))

    def _theta(self, shift: np.ndarray, v: np.ndarray | int) -> np.ndarray:
        shift = shift.astype(np.float64)
        return log(shift / (1 - shift) * (self.n + 1 - v) / v)

    def _log_terms_of_z(self, size: np.ndarray, shift: np.ndarray, v: np.ndarray) -> np.ndarray:
        """A row for each entry of the arguments, and a column for each j."""
        j = np.arange(size.max() + 1)
        size, theta, v = size[:, None], self._theta(shift, v)[:, None], v[:, None]
        patterns = log_choose(size, j, self.n) + log_choose(self.n - size, v - j, self.n)
        return theta * j + patterns - log_choose(self.n, v, self.n)

    def _tilted_faults(self, proposal: Proposal, chosen: np.ndarray, v: np.ndarray, key: int) -> tuple[np.ndarray, ...]:
        """A pattern from each of the `chosen` components, its j, and its ln(q / p) under that component."""
        size = proposal.size[chosen]
        terms = self._log_terms_of_z(size, proposal.shift[chosen], v)
        largest = terms.max(axis=1)
        ends = np.cumsum(exp(terms - largest[:, None]), axis=1)
        log_z = largest + log(ends[:, -1])
        places = 1 - uniforms(generator_key(key, "j"), len(chosen))
        j = (ends < places[:, None] * ends[:, -1:]).sum(axis=1)

        slots = np.arange(size.max())
        in_set = slots < size[:, None]
        lots = uniforms(generator_key(key, "order"), in_set.size).reshape(in_set.shape)
        shuffled = np.argsort(np.where(in_set, lots, 1), axis=1, kind="stable")
        members = np.where(in_set, proposal.members[proposal.start[chosen, None] + shuffled * in_set], NO_FAULT)
        outside = with_random_faults(members.astype(np.int32), v - j, self.n, generator_key(key, "outside"))
        faults = np.hstack([np.where(slots < j[:, None], members, NO_FAULT), outside]).astype(np.int32)
        return faults, j, self._theta(proposal.shift[chosen], v) * j - log_z

    def draw(self, proposal: Proposal, start: Start, key: int, frames: int, roulette: Roulette) -> Iterator[Draws]:
        components = inverse_cdf(proposal.share, uniforms(generator_key(key, "sets"), frames))
        share_of_draws = self._share_of_draws(start)
        strata = inverse_cdf(share_of_draws, uniforms(generator_key(key, "strata"), frames))
        for first in range(0, frames, self.problem.batch_frames):
            chosen = components[first : first + self.problem.batch_frames]
            v = strata[first : first + self.problem.batch_frames]
            faults, j, log_ratio = self._tilted_faults(proposal, chosen, v, generator_key(key, first))
            log_own_ratio = proposal.log_share[chosen] + log(share_of_draws[v]) + log_ratio
            r = roulette.survival(log_own_ratio, v, generator_key(key, first))
            faults[r == 0] = NO_FAULT  # such a frame costs the decoder next to nothing
            decoded = self.decode(faults, self.problem.codewords(key, first, len(v)), frame_numbers(key, first, len(v)))
            yield Draws.among(decoded, stratum=v, chosen=chosen, push=j, exposure=proposal.size[chosen], survival=r)

    def weights(self, proposal: Proposal, start: Start, decoded: DecodedBatch, stratum: np.ndarray) -> np.ndarray:
        """w of each failure, where q includes the choice of its stratum."""
        size = proposal.size
        is_new_kind = np.append(True, (np.diff(size) != 0) | (np.diff(proposal.shift) != 0))
        kinds = np.flatnonzero(is_new_kind)  # the first of each run of components that are alike
        kind = np.cumsum(is_new_kind) - 1
        share_of_draws = self._share_of_draws(start)
        weights = np.zeros(len(stratum))
        for v in np.unique(stratum).tolist():
            own = np.flatnonzero(stratum == v)
            log_z = log_sum_exp(self._log_terms_of_z(size[kinds], proposal.shift[kinds], np.full(len(kinds), v)))
            slopes = self._theta(proposal.shift[kinds], v)[kind]
            features = take_inputs(decoded.inputs, decoded.failed[own])[:, None]
            in_stratum = mixture_weights(proposal, features, slopes, -log_z[kind], self.problem.threads)
            weights[own] = in_stratum[: len(own)] / share_of_draws[v]
        return weights

    def first_shift(self, size: np.ndarray, _rarity: np.ndarray) -> np.ndarray:
        return np.full(len(size), _FIRST_SHIFTS["erasures" if self._erases else "flips"])

    def hardest_hit(self, decoded: DecodedBatch, frames: np.ndarray) -> np.ndarray:
        """For each of these frames, the columns that have a fault."""
        hit = np.zeros((len(frames), self.problem.code.n), bool)
        rows, positions = np.nonzero(decoded.inputs[frames // BLOCK, : self.n, frames % BLOCK])
        hit[rows, self.columns[positions]] = True
        return hit

    def pairwise_error_probability(self, distance: int) -> float:
        """That maximum likelihood prefers a codeword at this distance to the one sent. It loses half of the ties."""
        if self._erases:
            return float(exp(distance * log(self.probability))) / 2
        beyond_half, from_half = special.bdtrc([distance // 2, (distance - 1) // 2], distance, self.probability)
        return float(beyond_half + from_half) / 2
