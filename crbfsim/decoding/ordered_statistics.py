"""Ordered statistics decoding (OSD) of one frame (Fossorier and Lin, IEEE Trans. Inf. Theory 41(5), 1995).

    1  Sort the bits by abs(r), where r is y or a decoder's soft output, and find the most reliable basis.
    2  Decide the basis bits by the signs of r. Flip each pattern of up to `order` of them, and encode again.
    3  Keep the codeword with the least *discrepancy*: the sum of abs(y_i) over the bits in which it differs from y.

The patterns come by their number of flips, and then with the cheapest flips first. Of equals, the first is kept.
A pattern is given up once a part of its sum reaches the least so far, which changes no result.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from crbfsim.codes.code import Code
from crbfsim.codes.graph import Graph
from crbfsim.decoding.contract import Decoding
from crbfsim.decoding.lanes import decided_row
from crbfsim.decoding.reliable_basis import (
    WORD_BITS,
    Basis,
    column_vectors,
    find_basis,
    new_basis,
    new_columns,
    rank_ascending,
    word_at,
)
from crbfsim.errors import InputError
from crbfsim.native.jit import inline
from crbfsim.native.job import Job, cancelled, new_scalars
from crbfsim.native.pointers import Pointer, runs, scalars
from crbfsim.native.simd import BLOCK, lane_numbers, lowest, select

MAX_ORDER = 10_000
_MOST_PATTERNS = 10**10  # for one frame: seconds where few can be given up, and so days for a curve
_MOST_ELIMINATION_WORK = 10**13  # n m^2, which takes seconds for one frame too
_ROWS_BETWEEN_TESTS = 8  # of whether any pattern of a vector can still win


def check_order(code: Code, order: int) -> None:
    if code.n * code.m**2 > _MOST_ELIMINATION_WORK:
        raise InputError(
            f"ordered statistics would reduce the {code.m:,} x {code.n:,} matrix of {code.name} again for each frame, "
            "so a curve would take days; it suits codes of up to some thousand bits"
        )
    patterns = np.cumsum([math.comb(code.k, flips) for flips in range(min(order, code.k) + 1)], dtype=object)
    if patterns[-1] > _MOST_PATTERNS:
        digits = str(patterns[-1])
        raise InputError(
            f"order {order} has {digits[0]}.{digits[1]}e{len(digits) - 1} patterns of the {code.k} basis bits of "
            f"{code.name} for each frame, so a curve would take days; the most here is order "
            f"{np.count_nonzero(patterns <= _MOST_PATTERNS) - 1}"
        )


def scratch_for_statistics(code: Code) -> int:
    """The vectors that a `Search` takes beyond what every kernel gets."""
    return 2 * column_vectors(code.graph)


class Search(NamedTuple):
    """A *flip* counts the basis bits from the cheapest on. Row d of `parity` is for the first d flips `chosen`."""

    job: Job
    basis: Basis
    order: int
    ones: Pointer  # the decisions on r, and at the end the codeword
    cost: Pointer  # what each flip adds to the discrepancy; it is negative where r and y disagree
    flip_of: Pointer  # each basis place
    bit: Pointer  # of each flip
    columns: Pointer  # of the flips, as `Basis` has them
    weight: Pointer  # abs(y) of each parity bit
    chosen: Pointer  # the flips of the pattern that is being built
    parity: Pointer  # a row of words: the parity bits that differ from y
    best: Pointer  # the flips of the best pattern
    sums: Pointer  # the discrepancies of one vector of patterns


@inline
def new_search(job: Job, g: Graph, order: int) -> Search:
    basis = new_basis(job, g)
    order = min(order, g.n)
    return Search(
        job=job,
        basis=basis,
        order=order,
        ones=new_scalars(job, g.n, np.uint8),
        cost=new_scalars(job, g.n, np.float32),
        flip_of=new_scalars(job, g.n, np.int32),
        bit=new_scalars(job, g.n, np.int32),
        columns=new_columns(job, g),
        weight=new_scalars(job, g.n, np.float32),
        chosen=new_scalars(job, order, np.int32),
        parity=new_scalars(job, (order + 1) * basis.words, np.uint32),
        best=new_scalars(job, order, np.int32),
        sums=new_scalars(job, BLOCK, np.float32),
    )


@inline
def _cost_of_flipping(search: Search, y: Pointer, i: int) -> float:
    return -y[BLOCK * i] if search.ones[i] else y[BLOCK * i]


@inline
def _list_flips(search: Search, y: Pointer, k: int) -> None:
    basis = search.basis
    for t in range(k):
        search.cost[t] = _cost_of_flipping(search, y, basis.bit[basis.basis_places[t]])
    rank_ascending(search.cost, k, search.flip_of)
    for t in range(k):
        flip = search.flip_of[t]
        place = basis.basis_places[t]
        search.bit[flip] = basis.bit[place]
        search.cost[flip] = _cost_of_flipping(search, y, basis.bit[place])
        for word in range(basis.words):
            rows = word_at(basis.columns, basis.words, place, word)[0]
            word_at(search.columns, basis.words, flip, word)[0] = rows


@inline
def _has_row(words: Pointer, row: int) -> int:
    return (words[row // WORD_BITS] >> (row % WORD_BITS)) & 1


@inline
def _encode_without_flips(search: Search, y: Pointer, rank: int) -> Any:
    """Fill row 0 of `parity`. Returns that word's discrepancy, but for the basis bits, which add the same to all."""
    basis = search.basis
    for word in range(basis.words):
        search.parity[word] = word_at(basis.columns, basis.words, basis.graph.n, word)[0]
    discrepancy = np.float32(0)
    for t in range(rank - 1, -1, -1):
        i = basis.bit[basis.parity_places[t]]
        row = basis.parity_rows[t]
        search.weight[t] = abs(y[BLOCK * i])
        search.parity[row // WORD_BITS] ^= (search.ones[i] ^ (y[BLOCK * i] < 0)) << (row % WORD_BITS)
        discrepancy += search.weight[t] if _has_row(search.parity, row) else np.float32(0)
    return discrepancy


class Best(NamedTuple):
    discrepancy: float
    flips: int  # `Search.best` has them


@inline
def _try_last_flips(search: Search, depth: int, rank: int, best: Best) -> Best:
    """Complete the `depth` flips chosen with each later one, 16 at a time."""
    basis = search.basis
    k = basis.graph.n - rank
    first = search.chosen[depth - 1] + 1 if depth else 0
    parity = search.parity + depth * basis.words
    so_far = np.float32(0)
    for d in range(depth):
        so_far += search.cost[search.chosen[d]]

    for start in range(first - first % BLOCK, k, BLOCK):
        sums = runs(search.cost + start, BLOCK)[0] + so_far
        alive = (lane_numbers() >= first - start) & (lane_numbers() < k - start) & (sums < best.discrepancy)
        if not alive:
            break
        columns = search.columns + start // BLOCK * basis.words
        left = rank  # the most reliable parity bits come first, since they settle most patterns
        while left and alive:
            for t in range(left - 1, max(0, left - _ROWS_BETWEEN_TESTS) - 1, -1):
                word = basis.parity_rows[t] // WORD_BITS
                row = basis.parity_rows[t] % WORD_BITS
                differs = ((columns[word] ^ parity[word]) & (1 << row)) > 0
                sums = select(differs, sums + search.weight[t], sums)
            left = max(0, left - _ROWS_BETWEEN_TESTS)
            alive &= sums < best.discrepancy
        runs(search.sums, BLOCK)[0] = sums
        while alive:
            lane = lowest(alive)
            alive &= alive - 1
            if search.sums[lane] < best.discrepancy:
                best = Best(search.sums[lane], depth + 1)
                for d in range(depth):
                    search.best[d] = search.chosen[d]
                search.best[depth] = start + lane
    return best


@inline
def _least_cost(search: Search, depth: int, flips: int) -> Any:
    """Of a pattern of so many `flips` that begins with `chosen[: depth + 1]`: the next flips are the cheapest left."""
    cost = np.float32(0)
    for d in range(flips):
        cost += search.cost[search.chosen[d] if d <= depth else search.chosen[depth] + d - depth]
    return cost


@inline
def _try_patterns(search: Search, flips: int, rank: int, best: Best) -> Best:
    """All those of this many flips. A depth-first search chooses each flip but the last."""
    if flips == 1:
        return _try_last_flips(search, 0, rank, best)
    words = search.basis.words
    k = search.basis.graph.n - rank
    depth = 0
    search.chosen[0] = -1
    while depth >= 0 and not cancelled(search.job):
        flip = search.chosen[depth] + 1
        search.chosen[depth] = flip
        if flip + flips - depth > k or _least_cost(search, depth, flips) >= best.discrepancy:
            depth -= 1
            continue
        parity = search.parity + depth * words
        for word in range(words):
            parity[words + word] = parity[word] ^ word_at(search.columns, words, flip, word)[0]
        if depth == flips - 2:
            best = _try_last_flips(search, depth + 1, rank, best)
        else:
            depth += 1
            search.chosen[depth] = flip
    return best


@inline
def _apply(search: Search, y: Pointer, rank: int, flips: int) -> None:
    """Turn `ones` into the codeword of the best pattern."""
    basis = search.basis
    for d in range(flips):
        search.ones[search.bit[search.best[d]]] ^= 1
        for word in range(basis.words):
            search.parity[word] ^= word_at(search.columns, basis.words, search.best[d], word)[0]
    for t in range(rank):
        i = basis.bit[basis.parity_places[t]]
        search.ones[i] = _has_row(search.parity, basis.parity_rows[t]) ^ (y[BLOCK * i] < 0)


@inline
def of_lane(values: Pointer, lane: int) -> Pointer:
    """One frame among vectors of floats. Bit i has the entry 16 i."""
    return scalars(values, np.float32) + lane


@inline
def reprocess(search: Search, decoding: Decoding, frame: int, y: Pointer, r: Pointer) -> None:
    """Output the frame's codeword. `y` and `r` are `of_lane`."""
    n = decoding.graph.n
    for i in range(n):
        search.basis.reliability[i] = abs(r[BLOCK * i])
        search.ones[i] = r[BLOCK * i] < 0 if r[BLOCK * i] != 0 else y[BLOCK * i] < 0
    rank = find_basis(search.job, search.basis, search.ones)
    _list_flips(search, y, n - rank)
    best = Best(_encode_without_flips(search, y, rank), 0)
    for flips in range(1, min(search.order, n - rank) + 1):
        best = _try_patterns(search, flips, rank, best)
    _apply(search, y, rank, best.flips)

    decided = decided_row(decoding, frame // BLOCK)
    lane = frame % BLOCK
    for i in range(n):
        decided[i] = decided[i] & ~(1 << lane) | search.ones[i] << lane
    decoding.output.converged[frame] = True
