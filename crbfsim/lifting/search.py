"""A local search for shifts under which no walk closes, in the manner of WalkSAT (Selman, Kautz and Cohen, 1994).

Each move takes a closed walk at random, and changes the shift of one of its edges so that the fewest walks close, even
if those are more than before. It never takes the edge of the move before, which would only undo that.
"""

from typing import Any, NamedTuple

import numpy as np

from crbfsim.lifting.walks import Walks
from crbfsim.native.jit import compiled, inline
from crbfsim.steps import WORK_AT_ONCE

_MULTIPLIER = 6364136223846793005  # of Knuth's linear congruential generator MMIX
_INCREMENT = 1442695040888963407
_MOVES_FOR_A_RANDOM_ONE = 1000  # which ends any loop of moves


class _State(NamedTuple):
    """A *kind* numbers the factors that a shift can have in a sum, from the most negative on."""

    walk_start: np.ndarray  # `Walks.sums` by row ...
    walk_edges: np.ndarray
    edge_start: np.ndarray  # ... and by column
    edge_walks: np.ndarray
    edge_kinds: np.ndarray
    closed_by: np.ndarray  # (kind, d): the sum that comes to 0 if the shift grows by d
    shifts: np.ndarray
    sums: np.ndarray  # of each walk, modulo Z
    closed: np.ndarray  # room for the walks whose sum is 0
    counts: np.ndarray  # (kind, sum): room for those of one edge's walks
    random: np.ndarray  # the generator's state
    last_edge: np.ndarray


@inline
def _draw(state: _State, below: int) -> int:
    state.random[0] = state.random[0] * _MULTIPLIER + _INCREMENT
    return ((state.random[0] >> 33) & 0x7FFFFFFF) % below


@inline
def _count_sums(state: _State, edge: int) -> None:
    for kind in range(len(state.counts)):
        for value in range(state.counts.shape[1]):
            state.counts[kind, value] = 0
    for place in range(state.edge_start[edge], state.edge_start[edge + 1]):
        state.counts[state.edge_kinds[place], state.sums[state.edge_walks[place]]] += 1


@inline
def _best_move(state: _State, walk: int) -> tuple[Any, int]:
    """An edge of the walk, and by how much its shift is to grow. Of equals it takes one at random."""
    kinds, lifting = state.counts.shape
    edges = state.walk_edges[state.walk_start[walk] : state.walk_start[walk + 1]]
    best = (np.int64(edges[_draw(state, len(edges))]), _draw(state, lifting))
    if _draw(state, _MOVES_FOR_A_RANDOM_ONE) == 0:
        return best
    least_rise = len(state.sums)
    ties = 0
    for edge in edges:
        if edge == state.last_edge[0]:
            continue
        _count_sums(state, edge)
        closed_now = 0
        for kind in range(kinds):
            closed_now += state.counts[kind, 0]
        for growth in range(1, lifting):
            rise = -closed_now
            for kind in range(kinds):
                rise += state.counts[kind, state.closed_by[kind, growth]]
            if rise <= least_rise:
                ties = ties + 1 if rise == least_rise else 1
                least_rise = rise
                if _draw(state, ties) == 0:
                    best = (np.int64(edge), growth)
    return best


@inline
def _move(state: _State, edge: int, growth: int) -> None:
    lifting = state.counts.shape[1]
    state.shifts[edge] = (state.shifts[edge] + growth) % lifting
    state.last_edge[0] = edge
    for place in range(state.edge_start[edge], state.edge_start[edge + 1]):
        walk = state.edge_walks[place]
        total = np.int64(state.sums[walk]) - state.closed_by[state.edge_kinds[place], growth]
        state.sums[walk] = total + lifting * (total < 0)


@compiled
def _moves(state: _State, count: int) -> bool:
    """Returns True as soon as no walk closes."""
    for _ in range(count):
        closed = 0
        for walk in range(len(state.sums)):
            if state.sums[walk] == 0:
                state.closed[closed] = walk
                closed += 1
        if closed == 0:
            return True
        edge, growth = _best_move(state, state.closed[_draw(state, closed)])
        _move(state, edge, growth)
    return False


class ShiftSearch:
    """It begins with random shifts, and its course depends on the seed alone. Every walk's sum must have an edge."""

    def __init__(self, walks: Walks, lifting: int, seed: int) -> None:
        by_walk = walks.sums
        by_edge = by_walk.tocsc()
        count, edges = by_walk.shape
        draws = (np.random.PCG64(seed).random_raw(edges + 1) >> np.uint64(1)).astype(np.int64)
        shifts = draws[:edges] % lifting
        factors, kinds = np.unique(by_edge.data, return_inverse=True)
        self._state = _State(  # unsigned indices spare Numba the test for negative ones
            walk_start=by_walk.indptr.astype(np.uint32),
            walk_edges=by_walk.indices.astype(np.uint32),
            edge_start=by_edge.indptr.astype(np.uint32),
            edge_walks=by_edge.indices.astype(np.uint32),
            edge_kinds=kinds.astype(np.uint32),
            closed_by=(-np.outer(factors, np.arange(lifting)) % lifting).astype(np.uint32),
            shifts=shifts,
            sums=(by_walk @ shifts % lifting).astype(np.uint32),
            closed=np.zeros(count, np.int64),
            counts=np.zeros((len(factors), lifting), np.int32),
            random=draws[edges:],
            last_edge=np.full(1, -1),
        )
        work_of_a_move = 1 + by_walk.nnz + walks.length.max(initial=0) * self._state.counts.size
        self._moves_at_once = max(1, WORK_AT_ONCE // work_of_a_move)

    @property
    def shifts(self) -> np.ndarray:
        return self._state.shifts.copy()

    def advance(self) -> bool:
        """Search for a moment. Returns whether the shifts now close no walk."""
        return _moves(self._state, self._moves_at_once)
