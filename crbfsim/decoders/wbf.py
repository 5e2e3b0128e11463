"""Weighted bit flipping and its relatives. Each iteration flips the first bit with the largest cost.

    bf      E_i = -sum_j s_j
    wbf     E_i = -sum_j s_j w_ji                     w_ji: the least |y| among the other bits of check j
    imwbf   E_i = -sum_j s_j w_ji - alpha |y_i|       mwbf has alpha = 1
    rrwbf   E_i = -sum_j s_j T_j / |y_i|              T_j: the sum of |y| over check j

The weights never change, so a flip changes few costs. The first costs are computed for 16 frames at once.
Each frame is then decoded alone, with its costs in a row of vectors under a two-level tournament.
"""

from typing import NamedTuple

import numpy as np

from crbfsim.channel.frames import Batch
from crbfsim.codes.graph import TannerGraph
from crbfsim.decoders import base, gdbf
from crbfsim.decoders.base import BOUND, Decoder, Effort, Formula, Output, Param, Params, Work
from crbfsim.decoders.checks import two_smallest
from crbfsim.decoders.lanes import Lanes, charge_flip, magnitudes, open_lanes, params_of, report, stage
from crbfsim.native.jit import inline
from crbfsim.native.job import Graph, Job, Kernel, bit_row, cancelled, new_scalars, new_vectors
from crbfsim.native.simd import BLOCK, Pointer, largest, lowest, maximum, scalars, select, splat, transpose

_HEAT = 16  # vectors of costs under one entry of the tournament
_HEAT_BITS = _HEAT * BLOCK
_TINY = 1e-12  # rrwbf takes a smaller |y| as this


class Weights(NamedTuple):
    """Of each check, for 16 frames: the weight for its least reliable bit, for the rest, and which bit that is."""

    of_weakest: Pointer
    of_rest: Pointer
    weakest: Pointer


class Tournament(NamedTuple):
    heats: int
    best: Pointer  # of each heat, the largest cost in each vector lane
    stale: Pointer


@inline
def _first_costs(
    lanes: Lanes, w: Weights, cost: Pointer, alpha: float, include_self: bool, ratio: bool
) -> None:
    g, magnitude = lanes.graph, lanes.staged
    for i in range(g.n):
        cost[i] = 0.0
    for j in range(g.m):
        least = second = splat(BOUND, cost)
        total, weakest = splat(0.0, cost), splat(-1, np.int32)
        for e in range(g.row_start[j], g.row_start[j + 1]):
            value = magnitude[g.row_bits[e]]
            weakest = select(value < least, g.row_bits[e], weakest)
            least, second = two_smallest(least, second, value)
            total += value
        w.of_rest[j] = rest = total if ratio else least
        w.of_weakest[j] = other = rest if include_self else second
        w.weakest[j] = weakest
        rest, other = select(lanes.staged_s[j], rest, -rest), select(lanes.staged_s[j], other, -other)
        for e in range(g.row_start[j], g.row_start[j + 1]):
            cost[g.row_bits[e]] += select(weakest == g.row_bits[e], other, rest)
    for i in range(g.n):
        cost[i] = cost[i] / magnitude[i] if ratio else cost[i] - magnitude[i] * alpha


@inline
def _argmax(t: Tournament, cost: Pointer) -> int:
    top = splat(-np.inf, cost)
    for heat in range(t.heats):
        if t.stale[heat]:
            even, odd = cost[heat * _HEAT], cost[heat * _HEAT + 1]
            for v in range(2, _HEAT, 2):
                even, odd = maximum(even, cost[heat * _HEAT + v]), maximum(odd, cost[heat * _HEAT + v + 1])
            t.best[heat], t.stale[heat] = maximum(even, odd), 0
        top = maximum(top, t.best[heat])
    top, winner = largest(top), 0
    for heat in range(t.heats - 1, -1, -1):  # backwards and without a break, so that there is no branch
        winner = heat if t.best[heat] == top else winner
    holders = 0
    for v in range(_HEAT):
        holders |= ((cost[winner * _HEAT + v] == top) != 0) << v
    v = winner * _HEAT + lowest(holders)
    return v * BLOCK + lowest(cost[v] == top)


@inline
def _flip(lanes: Lanes, lane: int, bit: int, w: Weights, t: Tournament, cost: Pointer, ratio: bool) -> int:
    """Flip the checks of `bit` and correct the costs of their bits. Returns the change in failed checks."""
    g, change = lanes.graph, 0
    magnitude = scalars(lanes.staged, cost) + lane
    for c in range(g.col_start[bit], g.col_start[bit + 1]):
        j = g.col_checks[c]
        lanes.staged_s[j] ^= 1 << lane
        step = 2 * ((lanes.staged_s[j] >> lane) & 1) - 1
        change += step
        at = j * BLOCK + lane
        rest = np.float32(2 * step) * scalars(w.of_rest, cost)[at]
        other = np.float32(2 * step) * scalars(w.of_weakest, cost)[at]
        weakest = max(scalars(w.weakest, np.int32)[at], 0)
        cost_of_weakest = cost[weakest] + other
        for e in range(g.row_start[j], g.row_start[j + 1]):
            i = g.row_bits[e]
            cost[i] += rest / magnitude[i * BLOCK] if ratio else rest
            t.stale[i // _HEAT_BITS] = 1
        if other != rest:
            cost[weakest] = cost_of_weakest
    return change


@inline
def _decode_frame(
    job: Job, g: Graph, lanes: Lanes, lane: int, w: Weights, t: Tournament, cost: Pointer, ratio: bool
) -> None:
    frame, x = BLOCK * job.claimed + lane, bit_row(job, job.decided, job.claimed)
    failed = 0
    for j in range(g.m):
        failed += (lanes.staged_s[j] >> lane) & 1
    for heat in range(t.heats):
        t.stale[heat] = 1
    iterations, previous = 0, -1
    while failed and iterations < job.max_iterations and not cancelled(job):
        bit = _argmax(t, cost)
        if bit == previous:  # this undoes the last flip, so the bit will swing to and fro until the limit
            left = job.max_iterations - iterations
            x[bit] ^= (left & 1) << lane
            charge_flip(job, g, frame, bit, left - 1)
            iterations += left
            break
        x[bit] ^= 1 << lane
        failed += _flip(lanes, lane, bit, w, t, scalars(cost, cost), ratio)
        iterations, previous = iterations + 1, bit
        charge_flip(job, g, frame, bit, int(failed > 0 and iterations < job.max_iterations))
    report(job, frame, iterations, failed == 0)


@Kernel
def weighted(job: Job) -> None:
    p = params_of(job)
    alpha, include_self, hard, ratio = p[0], p[1] > 0, p[2] > 0, p[3] > 0
    lanes = open_lanes(job, np.float32, magnitudes(hard, _TINY if ratio else 0.0, np.inf))
    g, heats = lanes.graph, -(-job.n // _HEAT_BITS)
    w = Weights(
        new_vectors(job, g.m, np.float32), new_vectors(job, g.m, np.float32), new_vectors(job, g.m, np.int32)
    )
    t = Tournament(heats, new_vectors(job, heats, np.float32), new_scalars(job, heats, np.uint8))
    by_bit, by_frame = (
        new_vectors(job, heats * _HEAT_BITS, np.float32),
        new_vectors(job, BLOCK * (heats * _HEAT + 1), np.float32),
    )
    stride = heats * _HEAT + 1  # odd, so that the 16 rows fall in different cache sets
    for i in range(g.n, heats * _HEAT_BITS):
        by_bit[i] = -np.inf

    while stage(lanes):
        if job.waiting:
            _first_costs(lanes, w, by_bit, alpha, include_self, ratio)
            for v in range(heats * _HEAT):
                transpose(by_bit + v * BLOCK, by_frame + v, stride)
        for lane in range(BLOCK):
            if (job.waiting >> lane) & 1:
                _decode_frame(job, g, lanes, lane, w, t, by_frame + lane * stride, ratio)


def _run(
    batch: Batch, params: Params, alpha: float = 0, *, hard: bool = False, ratio: bool = False
) -> Output:
    return base.run_kernel(weighted, batch, params, [alpha, params.get("include_self", True), hard, ratio])


def _bf(batch: Batch, params: Params) -> Output:
    return gdbf.flip_all_maxima(batch, params) if params["flip"] == "all" else _run(batch, params, hard=True)


def _bf_work(graph: TannerGraph, params: Params, effort: Effort) -> Work:
    return (base.sweeping_work if params["flip"] == "all" else base.local_work)(graph, params, effort)


def _work(graph: TannerGraph, params: Params, effort: Effort) -> Work:
    weights, (_, bit_updates, terms) = effort.started * graph.edges, base.local_work(graph, params, effort)
    return Work(weights, bit_updates, weights + terms)


_FLIP = Param(
    "flip",
    str,
    "one",
    "flip the first bit with the largest cost, or all that have it",
    choices=("one", "all"),
)
_WBF = (
    base.FLIP_LIMIT,
    Param("include_self", bool, False, "take the least |y| over all the bits of a check"),
)
_ALPHA = Param(
    "alpha",
    float,
    Formula("0.25*sqrt(d_v)", lambda code, _: base.degree_formula(0.25, 0.5, code)),
    "the weight of a bit's own |y|",
    low=0,
    high=1000,
    tuned=True,
)

BF = Decoder("bf", "plain bit flipping, hard input", (base.FLIP_LIMIT, _FLIP), _bf, _bf_work)
WBF = Decoder("wbf", "weighted bit flipping", _WBF, _run, _work)
MWBF = Decoder("mwbf", "modified WBF", _WBF, lambda batch, params: _run(batch, params, 1), _work)
IMWBF = Decoder(
    "imwbf", "improved modified WBF", (*_WBF, _ALPHA), lambda batch, p: _run(batch, p, p["alpha"]), _work
)
RRWBF = Decoder(
    "rrwbf", "reliability-ratio WBF", (base.FLIP_LIMIT,), lambda batch, p: _run(batch, p, ratio=True), _work
)
