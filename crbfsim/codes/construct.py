"""Seeded constructions: random regular, progressive edge growth, and Euclidean geometry.

Draws are the raw output of PCG64, which NumPy keeps the same in every version.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from crbfsim.codes.matrix import check_size, from_positions
from crbfsim.errors import InputError
from crbfsim.native.jit import compiled

MAX_PEG_LENGTH = 100_000  # the time grows as the square of the length
_SWAP_TRIES = 20_000


def _draws(generator: np.random.PCG64, below: int) -> Iterator[int]:
    while True:
        yield from (generator.random_raw(256) % np.uint64(below)).tolist()


def regular(n: int, column_weight: int, row_weight: int, seed: int) -> sp.csr_array:
    """A random regular graph without 4-cycles: match the sockets, then swap away each edge on a short cycle.

    The built-in `regular-504` is made here, so what a seed gives must never change.
    """
    edges = n * column_weight
    if edges % row_weight:
        raise InputError(f"n x column weight = {edges} is not a multiple of the row weight {row_weight}")
    m = edges // row_weight
    check_size(m, n, edges)
    too_dense = InputError(
        f"found no ({column_weight},{row_weight})-regular graph of length {n} without 4-cycles; "
        "use a longer code or lower weights"
    )
    if column_weight * (row_weight - 1) >= n or row_weight * (column_weight - 1) >= m:
        raise too_dense
    generator = np.random.PCG64(seed)
    sockets = np.argsort(generator.random_raw(edges), kind="stable") // row_weight
    checks = sockets.reshape(n, column_weight).tolist()
    bits = (np.argsort(sockets, kind="stable") // column_weight).reshape(m, row_weight).tolist()

    def on_short_cycle(i: int, slot: int) -> bool:
        j, others = checks[i][slot], checks[i][:slot] + checks[i][slot + 1 :]
        neighbours = set(bits[j]) - {i}
        return j in others or any(not neighbours.isdisjoint(bits[other]) for other in others)

    def swap(a: int, a_slot: int, b: int, b_slot: int) -> None:
        p, q = checks[a][a_slot], checks[b][b_slot]
        checks[a][a_slot], checks[b][b_slot] = q, p
        bits[p][bits[p].index(a)] = b
        bits[q][bits[q].index(b)] = a

    partners = _draws(generator, edges)
    for edge in range(edges):
        this, tries = divmod(edge, column_weight), 0
        while on_short_cycle(*this):
            if (tries := tries + 1) > _SWAP_TRIES:
                raise too_dense
            that = divmod(next(partners), column_weight)
            swap(*this, *that)
            if on_short_cycle(*this) or on_short_cycle(*that):
                swap(*this, *that)
    return from_positions(np.ravel(checks), np.arange(edges) // column_weight, (m, n))


@compiled
def _grow_edges(start: np.ndarray, m: int, draws: np.ndarray) -> np.ndarray:
    """Each edge's check: among those farthest from its bit, one of the lowest degree."""
    check_of, bit_of = np.empty(len(draws), np.int32), np.empty(len(draws), np.int32)
    last_edge, previous = (np.full(m, -1, np.int32), np.empty(len(draws), np.int32))  # each check's edges, linked
    degree, depth, queue = np.zeros(m, np.int32), np.empty(m, np.int32), np.empty(m, np.int32)
    visited = np.full(len(start), -1, np.int32)
    for i in range(len(start) - 1):
        for edge in range(start[i], start[i + 1]):
            depth.fill(m)
            visited[i], head, tail = edge, 0, 0
            for e in range(start[i], edge):
                depth[check_of[e]], queue[tail] = 0, check_of[e]
                tail += 1
            while head < tail < m:
                j, link = queue[head], last_edge[queue[head]]
                head += 1
                while link >= 0:
                    bit, link = bit_of[link], previous[link]
                    if visited[bit] != edge:
                        visited[bit] = edge
                        for e in range(start[bit], start[bit + 1]):
                            if depth[check_of[e]] == m:
                                depth[check_of[e]], queue[tail] = depth[j] + 1, check_of[e]
                                tail += 1
            best, ties = -(2**62), 0
            for j in range(m):
                merit = (np.int64(depth[j]) << 31) - degree[j]
                if merit > best:
                    best, ties = merit, 0
                if merit == best:
                    queue[ties] = j
                    ties += 1
            j = queue[draws[edge] % ties]
            check_of[edge], bit_of[edge], previous[edge], last_edge[j] = j, i, last_edge[j], edge
            degree[j] += 1
    return check_of


def peg(n: int, m: int, shares: dict[int, float], seed: int) -> sp.csr_array:
    """Progressive edge growth (Hu, Eleftheriou and Arnold). `shares` maps a degree to its share of the columns.

    Edges grow from the lowest degrees up. Those columns come last in H, where they become parity bits.
    """
    check_size(m, n)
    if n > MAX_PEG_LENGTH or m >= n:
        raise InputError(f"PEG needs m < n <= {MAX_PEG_LENGTH:,}, not m = {m:,} and n = {n:,}")
    weights = sorted(shares)
    if weights[0] < 1 or weights[-1] > m:
        raise InputError(f"column weights must be from 1 to m = {m}")
    running = np.cumsum([shares[weight] for weight in weights])
    degrees = np.repeat(weights, np.diff(np.rint(n * running / running[-1]).astype(int), prepend=0))
    start = np.concatenate([[0], np.cumsum(degrees)])
    check_size(m, n, start[-1])
    draws = (np.random.PCG64(seed).random_raw(start[-1]) >> np.uint64(1)).astype(np.int64)
    return from_positions(_grow_edges(start, m, draws), np.repeat(np.arange(n)[::-1], degrees), (m, n))


def field_powers(polynomial: int) -> list[int]:
    """1, x, x^2, ... modulo a binary polynomial with a constant term, until they repeat."""
    powers, top = [1], 1 << (polynomial.bit_length() - 1)
    while True:
        value = powers[-1] << 1
        value ^= polynomial if value & top else 0
        if value == 1:
            return powers
        powers.append(value)


def euclidean_geometry(s: int) -> sp.csr_array:
    """The cyclic type-I code of EG(2, 2^s): all 4^s - 1 shifts of a line that misses the origin."""
    if not 2 <= s <= 7:
        raise InputError(f"s must be from 2 to 7 (lengths 15 to 16,383), not {s}")
    n = 4**s - 1
    powers = next(p for p in map(field_powers, range(n + 2, 2 * n + 2, 2)) if len(p) == n)
    logarithm = {value: exponent for exponent, value in enumerate(powers)}
    subfield = [0] + powers[:: 2**s + 1]
    line = np.array([logarithm[powers[1] ^ element] for element in subfield])
    return from_positions(np.repeat(np.arange(n), 2**s), ((np.arange(n)[:, None] + line) % n).ravel(), (n, n))
