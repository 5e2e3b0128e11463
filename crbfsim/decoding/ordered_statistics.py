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
from crbfsim.native.job import Job, cancelled, new_scalars, new_vectors
from crbfsim.native.pointers import Pointer, runs, scalars
from crbfsim.native.simd import BLOCK, Vec, as_integers, can_permute, lane_numbers, lowest, permute, select, splat

MAX_ORDER = 10_000
_MOST_PATTERNS = 10**10  # for one frame: seconds where few can be given up, and so days for a curve
_MOST_ELIMINATION_WORK = 10**13  # n m^2, which takes seconds for one frame too
_NIBBLE = 4  # parity bits, whose 16 discrepancies fill a vector
_BITS_BETWEEN_TESTS = 16  # of whether any pattern of a vector can still win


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
    """A *flip* counts the basis bits from the cheapest on.

    A set of parity bits is packed into words, the most reliable first, since those settle most patterns.
    """

    job: Job
    basis: Basis
    order: int
    ones: Pointer  # the decisions on r, and at the end the codeword
    cost: Pointer  # what each flip adds to the discrepancy; it is negative where r and y disagree
    flip_of: Pointer  # each basis place
    bit: Pointer  # of each flip
    columns: Pointer  # the parity bits that go with each flip; see `word_at`
    tables: Pointer  # for each nibble of parity bits, the discrepancy of each of its values
    chosen: Pointer  # the flips of the pattern that is being built
    differing: Pointer  # row d: the parity bits that differ from y after the first d of those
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
        tables=new_vectors(job, basis.words * WORD_BITS // _NIBBLE, np.float32),
        chosen=new_scalars(job, order, np.int32),
        differing=new_scalars(job, (order + 1) * basis.words, np.uint32),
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
def _has(words: Pointer, number: int) -> Any:
    return (words[number // WORD_BITS] >> (number % WORD_BITS)) & 1


@inline
def _order_parity_bits(search: Search, rank: int) -> None:
    """Turn the columns of the flips from rows of H into parity bits, the most reliable first."""
    basis = search.basis
    by_row = basis.pivot  # which is free by now
    for start in range(0, basis.graph.n - rank, BLOCK):
        columns = search.columns + start // BLOCK * basis.words
        for word in range(basis.words):
            by_row[word] = columns[word]
            columns[word] = 0
        for t in range(rank):
            columns[t // WORD_BITS] |= _has(by_row, basis.parity_rows[rank - 1 - t]) << (t % WORD_BITS)


@inline
def _parity_bit(basis: Basis, rank: int, t: int) -> int:
    return basis.bit[basis.parity_places[rank - 1 - t]]


@inline
def _encode_without_flips(search: Search, y: Pointer, rank: int) -> None:
    """Fill row 0 of `differing`, and the `tables`."""
    basis = search.basis
    for word in range(basis.words):
        search.differing[word] = 0
    for nibble in range(basis.words * WORD_BITS // _NIBBLE):
        search.tables[nibble] = 0.0
    for t in range(rank):
        i = _parity_bit(basis, rank, t)
        word, row = divmod(basis.parity_rows[rank - 1 - t], WORD_BITS)
        must_flip = (word_at(basis.columns, basis.words, basis.graph.n, word)[0] >> row) & 1
        search.differing[t // WORD_BITS] |= (search.ones[i] ^ must_flip ^ (y[BLOCK * i] < 0)) << (t % WORD_BITS)
        values_with_it = (lane_numbers() & (1 << (t % _NIBBLE))) > 0
        search.tables[t // _NIBBLE] += select(values_with_it, splat(abs(y[BLOCK * i]), np.float32), 0.0)


@inline
def _looked_up(table: Pointer, nibbles: Vec) -> Vec:
    """`table[0][nibbles]`, lane by lane. Without an instruction for that, it adds the terms as the table did."""
    if can_permute(table):
        return permute(table[0], as_integers(nibbles))
    total = splat(0.0, table)
    for bit in range(_NIBBLE):
        total += select((nibbles & (1 << bit)) > 0, splat(scalars(table, np.float32)[1 << bit], table), 0.0)
    return total


class Best(NamedTuple):
    discrepancy: float  # less that of the basis bits without flips, which is the same for all patterns
    flips: int  # `Search.best` has them


@inline
def _without_flips(search: Search, rank: int) -> Best:
    discrepancy = np.float32(0)
    for t in range(0, rank, _NIBBLE):
        nibble = (search.differing[t // WORD_BITS] >> (t % WORD_BITS)) % BLOCK
        discrepancy += scalars(search.tables + t // _NIBBLE, np.float32)[nibble]
    return Best(discrepancy, 0)  # type: ignore[arg-type]


@inline
def _try_last_flips(search: Search, depth: int, rank: int, best: Best) -> Best:
    """Complete the `depth` flips chosen with each later one, 16 at a time."""
    basis = search.basis
    k = basis.graph.n - rank
    first = search.chosen[depth - 1] + 1 if depth else 0
    differing = search.differing + depth * basis.words
    so_far = np.float32(0)
    for d in range(depth):
        so_far += search.cost[search.chosen[d]]

    for start in range(first - first % BLOCK, k, BLOCK):
        sums = runs(search.cost + start, BLOCK)[0] + so_far
        alive = (lane_numbers() >= first - start) & (lane_numbers() < k - start) & (sums < best.discrepancy)
        if not alive:
            break
        columns = search.columns + start // BLOCK * basis.words
        for t in range(0, rank, _BITS_BETWEEN_TESTS):
            bits = (columns[t // WORD_BITS] ^ differing[t // WORD_BITS]) >> (t % WORD_BITS)
            for nibble in range(_BITS_BETWEEN_TESTS // _NIBBLE):
                sums += _looked_up(search.tables + (t // _NIBBLE + nibble), (bits >> (_NIBBLE * nibble)) & (BLOCK - 1))
            alive &= sums < best.discrepancy
            if not alive:
                break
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
        differing = search.differing + depth * words
        for word in range(words):
            differing[words + word] = differing[word] ^ word_at(search.columns, words, flip, word)[0]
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
            search.differing[word] ^= word_at(search.columns, basis.words, search.best[d], word)[0]
    for t in range(rank):
        i = _parity_bit(basis, rank, t)
        search.ones[i] = _has(search.differing, t) ^ (y[BLOCK * i] < 0)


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
    _order_parity_bits(search, rank)
    _encode_without_flips(search, y, rank)
    best = _without_flips(search, rank)
    for flips in range(1, min(search.order, n - rank) + 1):
        best = _try_patterns(search, flips, rank, best)
    _apply(search, y, rank, best.flips)

    decided = decided_row(decoding, frame // BLOCK)
    lane = frame % BLOCK
    for i in range(n):
        decided[i] = decided[i] & ~(1 << lane) | search.ones[i] << lane
    decoding.output.converged[frame] = True
