"""The most reliable basis of one frame: the k most reliable bits that are independent, and so fix all the others.

Gaussian elimination on H finds it from the other side, as the complement of the least reliable independent columns.
So redundant rows do no harm. Each column is packed into words of 32 rows, and a vector holds one word of 16 columns.
"""

from typing import NamedTuple

import numpy as np

from crbfsim.codes.graph import Graph, TannerGraph
from crbfsim.native.jit import inline
from crbfsim.native.job import Job, cancelled, new_scalars, new_vectors
from crbfsim.native.pointers import Pointer, runs, scalars
from crbfsim.native.simd import BLOCK, lane_numbers, lowest, select, splat

WORD_BITS = 32


class Basis(NamedTuple):
    """A *place* counts the bits from the least reliable on. Place n holds the syndrome, as one more column."""

    graph: Graph
    words: int  # of a column
    reliability: Pointer  # of each bit
    place: Pointer  # of each bit
    bit: Pointer  # at each place
    columns: Pointer  # by place; see `word_at`
    pivot: Pointer  # the words of one column, each in all lanes
    used_rows: Pointer  # as a column
    parity_places: Pointer  # of the pivots, from the least reliable on
    parity_rows: Pointer  # in which their reduced columns have their one
    basis_places: Pointer  # the other places, in order


def column_vectors(graph: TannerGraph | Graph) -> int:
    """That the packed columns take, with the syndrome's."""
    return (graph.n // BLOCK + 1) * (graph.m // WORD_BITS + 1)


_column_vectors = inline(column_vectors)


@inline
def new_columns(job: Job, g: Graph) -> Pointer:
    return new_vectors(job, _column_vectors(g), np.uint32)


@inline
def new_basis(job: Job, g: Graph) -> Basis:
    words = (g.m + WORD_BITS - 1) // WORD_BITS
    return Basis(
        graph=g,
        words=words,
        reliability=new_scalars(job, g.n, np.float32),
        place=new_scalars(job, g.n, np.int32),
        bit=new_scalars(job, g.n, np.int32),
        columns=new_columns(job, g),
        pivot=new_vectors(job, words, np.uint32),
        used_rows=new_scalars(job, words, np.uint32),
        parity_places=new_scalars(job, g.n, np.int32),
        parity_rows=new_scalars(job, g.n, np.int32),
        basis_places=new_scalars(job, g.n, np.int32),
    )


@inline
def word_at(columns: Pointer, words: int, place: int, word: int) -> Pointer:
    """The words of 16 places lie together, one vector after another."""
    return scalars(columns + (place // BLOCK * words + word), np.uint32) + place % BLOCK


@inline
def rank_ascending(keys: Pointer, count: int, ranks: Pointer) -> None:
    """Count the keys that come before each, which sorts without a branch. Of equal keys the earlier comes first."""
    for start in range(0, count, BLOCK):
        own = runs(keys + start, BLOCK)[0]
        rank = splat(0, np.int32)
        for j in range(start):
            rank = select(own >= keys[j], rank + 1, rank)
        for j in range(start, min(count, start + BLOCK)):
            is_later = lane_numbers() > j - start
            rank = select((own > keys[j]) | ((own == keys[j]) & is_later), rank + 1, rank)
        for j in range(start + BLOCK, count):
            rank = select(own > keys[j], rank + 1, rank)
        runs(ranks + start, BLOCK)[0] = rank


@inline
def _pack_columns(basis: Basis, ones: Pointer) -> None:
    """H by place, and the syndrome of the word whose bits are `ones`."""
    g = basis.graph
    for v in range((g.n // BLOCK + 1) * basis.words):
        basis.columns[v] = 0
    for j in range(g.m):
        word, row = divmod(j, WORD_BITS)
        parity = 0
        for e in range(g.row_start[j], g.row_start[j + 1]):
            i = g.row_bits[e]
            word_at(basis.columns, basis.words, basis.place[i], word)[0] |= 1 << row
            parity ^= ones[i]
        word_at(basis.columns, basis.words, g.n, word)[0] |= parity << row


@inline
def _unused_row(basis: Basis, place: int) -> int:
    """The first row without a pivot in which this column has a one, or -1 if the earlier columns span it."""
    for word in range(basis.words):
        rows = word_at(basis.columns, basis.words, place, word)[0] & ~basis.used_rows[word]
        if rows:
            return WORD_BITS * word + lowest(rows)
    return -1


@inline
def _eliminate(basis: Basis, place: int, row: int) -> None:
    """Add the pivot's row to the other rows in which its column has a one. No earlier column has a one in that row."""
    words = basis.words
    own_word = row // WORD_BITS
    own_bit = 1 << (row % WORD_BITS)
    basis.used_rows[own_word] |= own_bit
    for word in range(words):
        basis.pivot[word] = word_at(basis.columns, words, place, word)[0] ^ (own_bit if word == own_word else 0)
    for v in range(place // BLOCK, basis.graph.n // BLOCK + 1):
        columns = basis.columns + v * words
        has_one = (columns[own_word] & own_bit) > 0
        if has_one:
            for word in range(words):
                columns[word] ^= select(has_one, basis.pivot[word], 0)


@inline
def find_basis(job: Job, basis: Basis, ones: Pointer) -> int:
    """From `basis.reliability`. Returns the rank of H.

    Afterwards the column of a basis bit marks the parity bits that flip with it, each by its row, and the syndrome
    marks those that must flip to make a codeword of `ones`.
    """
    n = basis.graph.n
    rank_ascending(basis.reliability, n, basis.place)
    for i in range(n):
        basis.bit[basis.place[i]] = i
    _pack_columns(basis, ones)
    for word in range(basis.words):
        basis.used_rows[word] = 0
    rank = 0
    for place in range(n):
        row = -1 if cancelled(job) else _unused_row(basis, place)
        if row < 0:
            basis.basis_places[place - rank] = place
        else:
            _eliminate(basis, place, row)
            basis.parity_places[rank] = place
            basis.parity_rows[rank] = row
            rank += 1
    return rank
