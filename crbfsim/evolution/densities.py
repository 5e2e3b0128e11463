"""Discretised density evolution of sum-product and min-sum (after Chung, Forney, Richardson and Urbanke, 2001).

A message is its density on a grid of LLRs. A bit adds LLRs, so their Fourier transforms multiply. A check multiplies
signs, so the even part of its answer follows from the even parts of its inputs, and the odd part from the odd ones.
"""

import math

import numpy as np
from scipy import special

from crbfsim.channel.model import Channel
from crbfsim.evolution.ensemble import Ensemble
from crbfsim.evolution.grid import CUBIC, LINEAR, Fourier, Grid, WrapsRound
from crbfsim.evolution.recursion import Recursion, binary_entropy, channel_llrs
from crbfsim.native.jit import compiled

LARGEST_LLR = 24.0  # stands for any larger one
SPA_STEP = 0.5  # the rule is smooth, so with cubic interpolation a coarse grid serves
# Min-sum has kinks, and its grid goes by the channel's unit: the deviation of its LLRs, or on the BSC their size.
MIN_SUM_STEPS = 24  # to a unit
MIN_SUM_UNITS = 12  # the least that the grid holds
FINEST_STEP = 0.04
_LEAST_STEPS = 16  # up to a small max_llr
_PERIOD = 4  # of the Fourier transform at first, in largest LLRs
_MIRRORED = np.array([1, -1])  # what a change of sign does to the even and the odd part


class _Densities(Recursion):
    """The bits' side, which both decoders share."""

    def __init__(self, ensemble: Ensemble, channel: Channel, grid: Grid) -> None:
        super().__init__(ensemble)
        self.grid = grid
        self.blank = (grid.llrs == 0).astype(float)[None]
        self._unreliabilities = special.expit(-grid.llrs)

        received = {copies: channel_llrs(channel, ensemble.rate, copies) for copies in set(self.copies.tolist())}
        densities = {copies: chances @ grid.placed(llrs) for copies, (llrs, chances) in received.items()}
        self._received = np.array([densities[copies] for copies in self.copies])
        self.first = self.bits.mixed(self._received[self.bits.kind])
        self._set_period(_PERIOD * grid.top)

    def _set_period(self, period: float) -> None:
        self._fourier = Fourier(self.grid.top, period)
        self._own = self._fourier.forward(self._received)

    def at_bits(self, to_bits: np.ndarray) -> tuple[np.ndarray, float]:
        sums, totals = self.bits.answers(self._fourier.forward(to_bits), self._own)
        posterior = (totals * self._own * self.counted[:, None]).sum(axis=0)
        try:
            return self._fourier.back(sums), self._fourier.error_probability(posterior)
        except WrapsRound:
            self._set_period(2 * self._fourier.period)
            return self.at_bits(to_bits)

    def unreliability(self, messages: np.ndarray) -> np.ndarray:
        return (messages * self._unreliabilities).sum(axis=1)


@compiled
def _combine_pairs(x: np.ndarray, y: np.ndarray, lowest: np.ndarray, shares: np.ndarray, out: np.ndarray) -> None:
    """Share the chance of each pair of magnitudes i >= j among the places from `lowest[i, j]` on."""
    for row in range(len(x)):
        for i in range(x.shape[2]):
            for j in range(i + 1):
                even = x[row, 0, i] * y[row, 0, j] + x[row, 0, j] * y[row, 0, i]
                odd = x[row, 1, i] * y[row, 1, j] + x[row, 1, j] * y[row, 1, i]
                for k in range(len(CUBIC)):
                    place = np.uint64(lowest[i, j] + k)  # unsigned, or Numba would test it for a sign
                    share = shares[i, j, k]
                    out[row, 0, place] += even * share
                    out[row, 1, place] += odd * share


class SumProduct(_Densities):
    def __init__(self, ensemble: Ensemble, channel: Channel, max_llr: float) -> None:
        largest = min(max_llr, LARGEST_LLR)
        top = max(_LEAST_STEPS, round(largest / SPA_STEP))
        grid = Grid(largest / top, top, CUBIC)
        super().__init__(ensemble, channel, grid)
        self._certain = grid.parts(grid.placed(np.array([largest])).toarray())

        a = grid.llrs[top:, None]
        b = grid.llrs[top:]
        results = np.logaddexp(0, a + b) - np.logaddexp(a, b)  # 2 atanh(tanh(a / 2) tanh(b / 2))
        self._lowest, self._shares = grid.neighbours(np.maximum(results, 0))
        self._shares[np.diag_indices(top + 1)] /= 2  # the kernel adds such a pair twice

    def _box_plus(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The parts of what a check makes of two messages."""
        places = np.zeros((len(x), 2, self.grid.top + len(CUBIC)))  # the magnitudes from -1 to top + 2 steps
        _combine_pairs(x, y, self._lowest, self._shares, places)
        places[:, :, 2] += places[:, :, 0] * _MIRRORED
        places[:, :, -3] += places[:, :, -2]  # the last place gets no share
        return places[:, :, 1:-2].copy()

    def at_checks(self, to_checks: np.ndarray) -> np.ndarray:
        answers = self.checks.others(self.grid.parts(to_checks), self._box_plus, unit=self._certain)
        return self.checks.mixed(self.grid.densities(answers))

    def information(self, messages: np.ndarray) -> np.ndarray:
        return 1 - messages @ np.logaddexp(0, -self.grid.llrs) / math.log(2)


def _min_sum_grid(channel: Channel, rate: float, is_plain: bool, max_llr: float) -> Grid:
    """The BSC's LLR lies on it, since sums of that tie. Plain min-sum sends only its multiples."""
    noise = channel.noise(rate)
    assert noise.llr_scale is not None
    unit = min(noise.llr_scale * (noise.sigma or 1), max_llr)
    largest = max(LARGEST_LLR, MIN_SUM_UNITS * unit)
    steps = min(MIN_SUM_STEPS, math.ceil(unit / FINEST_STEP))
    if channel.kind == "bsc" and is_plain and max_llr >= largest:
        steps = 1
    step = max(unit / steps, FINEST_STEP / 2)
    top = round(min(largest, max_llr) / step)
    return Grid(step if channel.kind == "bsc" else min(largest, max_llr) / top, top, LINEAR)


class MinSum(_Densities):
    def __init__(self, ensemble: Ensemble, channel: Channel, *, scale: float, offset: float, max_llr: float) -> None:
        grid = _min_sum_grid(channel, ensemble.rate, scale == 1 and offset == 0, max_llr)
        super().__init__(ensemble, channel, grid)
        self._corrected = grid.placed(np.sign(grid.llrs) * np.maximum(scale * abs(grid.llrs) - offset, 0)).T

    def at_checks(self, to_checks: np.ndarray) -> np.ndarray:
        """The least magnitude is at least m if all are, so the tails of the parts multiply."""
        densities = np.maximum(to_checks, 0)  # on the BSC, a negative rounding error would grow
        densities /= densities.sum(axis=1, keepdims=True)
        tails = self.grid.parts(densities)[..., ::-1].cumsum(axis=-1)
        least = self.checks.others(tails)[..., ::-1]
        least[..., :-1] -= least[..., 1:]
        return (self._corrected @ self.checks.mixed(self.grid.densities(least)).T).T

    def information(self, messages: np.ndarray) -> np.ndarray:
        """Its messages are not true LLRs, so each magnitude counts as a BSC of its own."""
        even, odd = self.grid.parts(messages).transpose(1, 0, 2)
        bias = np.divide(odd, even, out=np.zeros_like(odd), where=even > 0)
        return (even * (1 - binary_entropy((1 - bias) / 2))).sum(axis=1)
