"""The cheapest screen: shifts that close few short cycles of low ACE, by simulated annealing.

    cost = the sum of 2^-(per_bit * length / 2 + per_ace * ACE) over the closed walks whose sum is 0

A step takes one circulant, and draws its shift from the Boltzmann distribution of that cost (a heat bath). Which
weights suit a decoder is unknown, so each candidate draws its own, and the estimates choose.
"""

import contextlib
from typing import NamedTuple

import numpy as np

from crbfsim.codes.base_matrix import BaseMatrix
from crbfsim.errors import InputError
from crbfsim.estimation.arithmetic import exp, inverse_cdf, log, uniforms
from crbfsim.lifting.walks import Walks, closed_walks

_ENOUGH_WALKS = 30_000
_MOST_WITH_ACE = 200  # a walk's length plus its ACE, beyond which none is listed
_GROWTH = 1.1  # of that limit, from one listing to the next
_LONGEST = 24
_HOTTEST = 0.5  # the first temperature, over the cost of one circulant
_COLDEST = 0.005
_FOUR_CYCLE = 1000  # times its weight. No estimate is needed to refuse one


class Weighing(NamedTuple):
    """How many times a cycle's weight halves."""

    per_bit: float
    per_ace: float


def harmful_walks(base: BaseMatrix) -> Walks:
    """Those of the least length plus ACE, as far as they can be listed."""
    walks = closed_walks(base, longest=4)
    limit = 6.0
    with contextlib.suppress(InputError):  # there are too many
        while len(walks.length) < _ENOUGH_WALKS and limit < _MOST_WITH_ACE:
            more = closed_walks(base, _LONGEST, most_with_ace=limit)
            walks = max(walks, more, key=lambda each: len(each.length))
            limit = max(limit + 1, limit * _GROWTH)
    return walks


class CycleCost:
    """The cost of some shifts, kept up to date as they change."""

    def __init__(self, walks: Walks, weighing: Weighing, base: BaseMatrix) -> None:
        self._lifting = base.lifting
        self._by_edge = walks.sums.tocsc()
        halvings = weighing.per_bit * walks.length / 2 + weighing.per_ace * walks.ace
        self._weight = exp(-log(2) * halvings) * np.where(walks.length <= 4, _FOUR_CYCLE, 1)
        self._sums = walks.sums @ base.shifts % base.lifting
        self.shifts = base.shifts.copy()

    def _walks_through(self, edge: int) -> tuple[np.ndarray, np.ndarray]:
        """And the factor that its shift has in the sum of each."""
        own = slice(*self._by_edge.indptr[edge : edge + 2])
        return self._by_edge.indices[own], self._by_edge.data[own]

    def by_growth(self, edge: int) -> np.ndarray:
        """The cost of the walks through a circulant, if its shift grows by 0, 1, ..., Z - 1."""
        z = self._lifting
        walks, factors = self._walks_through(edge)
        most = int(abs(factors).max(initial=0))
        every_factor = np.arange(-most, most + 1)
        by_sum = np.bincount((factors + most) * z + self._sums[walks], self._weight[walks], len(every_factor) * z)
        closing_sums = -every_factor[:, None] * np.arange(z) % z
        return np.take_along_axis(by_sum.reshape(-1, z), closing_sums, axis=1).sum(axis=0)

    def grow(self, edge: int, growth: int) -> None:
        if growth:
            walks, factors = self._walks_through(edge)
            self._sums[walks] = (self._sums[walks] + factors * growth) % self._lifting
            self.shifts[edge] = (self.shifts[edge] + growth) % self._lifting

    def anneal(self, edges: np.ndarray, sweeps: int, key: int) -> None:
        """Change only the shifts of these circulants."""
        draws = uniforms(key, sweeps * len(edges)).reshape(sweeps, -1)
        heats = exp(np.linspace(log(_HOTTEST), log(_COLDEST), sweeps))
        for heat, of_sweep in zip(heats, draws, strict=True):
            for edge, draw in zip(edges, of_sweep, strict=True):
                costs = self.by_growth(edge)
                least = costs.min()
                chances = exp((least - costs) / (heat * least)) if least else costs == 0
                self.grow(edge, int(inverse_cdf(chances, draw)))
