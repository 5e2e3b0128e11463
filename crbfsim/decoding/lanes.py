"""Lane handling, written once for all decoders.

A kernel decodes one frame in each lane of its vectors. As soon as a frame ends, the next takes its lane,
so no lane waits for a slow neighbour. Such a kernel has this shape:

    lanes = open_lanes(job, decoding, element, scaling)
    while refill(lanes, values):    # `lanes.which.fresh` marks the lanes that have just started
        ...                         # one iteration, which updates `lanes.x`
        retire(lanes, failing)

Decisions and syndromes are masks, with one bit for each lane: a set bit stands for x = -1, or for a failed check.
A loop over the lanes of a mask takes `lowest(mask)`, and then clears that bit with `mask &= mask - 1`.
"""

from typing import Any, NamedTuple

import numpy as np

from crbfsim.channel.kernels import bit_row, new_target, receive
from crbfsim.codes.graph import Graph
from crbfsim.decoding.contract import Decoding
from crbfsim.native.jit import inline
from crbfsim.native.job import RUN, Job, cancelled, claim, new_masks, new_scalars, new_vectors, padded, reserve
from crbfsim.native.pointers import Pointer, runs, scalars, vectors
from crbfsim.native.records import Mutable, record_at
from crbfsim.native.simd import (
    BLOCK,
    Mask,
    Vec,
    as_integers,
    can_permute,
    convert,
    flip_sign,
    lane_count,
    lowest,
    maximum,
    minimum,
    opaque,
    permute,
    rint,
    select,
)

_WHOLE_BLOCK = (1 << BLOCK) - 1  # as a mask
_TILE = 64  # vectors that stay in the first cache while their lanes are copied one at a time


class Scaling(NamedTuple):
    """What a decoder sees of y: `gain * abs(y)`, held between `low` and `high`, and rounded for integer lanes.

    If `signed`, it keeps y's sign. Otherwise the sign is in the decisions, and the syndrome comes along.
    """

    gain: float
    low: float
    high: float
    signed: bool


class Which(Mutable):
    """Masks that change as frames come and go."""

    busy: int  # the lanes that hold a frame
    fresh: int  # those that the last `refill` filled
    waiting: int  # the places in `incoming` whose frame has no lane yet


_which_at = record_at(Which)


class Lanes(NamedTuple):
    job: Job
    decoding: Decoding
    graph: Graph
    scaling: Scaling
    which: Which
    x: Pointer  # the decisions
    z: Pointer  # the hard decisions on the received values
    s: Pointer  # the syndrome
    frame: Pointer  # of each lane, counted within the batch
    iterations: Pointer  # of each lane, as `count_iteration` has counted them
    y: Pointer  # the block that the source wrote last
    incoming: Pointer  # the scaled values of the frames that wait for a lane
    incoming_s: Pointer  # and their syndromes, as an array of bits, unless the scaling is signed
    order: Pointer  # from which place in `incoming` each fresh lane is filled


@inline
def magnitudes(hard: bool, low: float, high: float) -> Scaling:
    """What a bit-flipping decoder sees: abs(y) held between `low` and `high`, or 1 if its input is hard."""
    if hard:
        return Scaling(gain=1.0, low=1.0, high=1.0, signed=False)
    return Scaling(gain=1.0, low=np.float64(low), high=np.float64(high), signed=False)


@inline
def scaled(y: Vec, scaling: Scaling, element: Any) -> Vec:
    """What a decoder whose lanes hold `element` sees of y, still as floats."""
    gain, low, high, signed = scaling
    value = minimum(maximum(abs(y) * gain, low), high)
    if signed:
        value = flip_sign(value, y)
    return rint(value) if lane_count(element) > BLOCK else value


@inline
def open_lanes(job: Job, decoding: Decoding, element: Any, scaling: Scaling) -> Lanes:
    """Make idle lanes for values of the type `element`: 16 for float32, and 32 or 64 for short integers."""
    g = decoding.graph
    width = lane_count(element)
    y = new_target(job, g.n)
    incoming = vectors(y, element) if width == BLOCK else new_vectors(job, g.n, element)  # floats are scaled in place
    return Lanes(
        job=job,
        decoding=decoding,
        graph=g,
        scaling=scaling,
        which=_which_at(reserve(job, 0)),
        x=new_masks(job, g.n, element),
        z=new_masks(job, g.n, element),
        s=new_masks(job, g.m, element),
        frame=new_scalars(job, width, np.int64),
        iterations=new_scalars(job, width, np.int32),
        y=y,
        incoming=incoming,
        incoming_s=new_scalars(job, width // BLOCK * padded(g.m), np.uint16),
        order=new_scalars(job, width, as_integers(incoming[0])),
    )


@inline
def _parity_of_six(x: Pointer, bits: Pointer) -> Mask:
    return opaque(x[bits[0]] ^ x[bits[1]] ^ x[bits[2]] ^ x[bits[3]] ^ x[bits[4]] ^ x[bits[5]])


@inline
def _parity(x: Pointer, bits: Pointer, degree: int) -> Mask:
    parity = 0
    k = 0
    while k + 6 <= degree:
        parity ^= _parity_of_six(x, bits + k)
        k += 6
    while k < degree:
        parity ^= opaque(x[bits[k]])
        k += 1
    return parity


@inline
def syndrome(g: Graph, x: Pointer, s: Pointer) -> Mask:
    """Compute `s` from `x`, and return the lanes in which some check fails."""
    failing = 0
    bits = g.row_bits
    start = np.int64(0)
    while start < g.m:  # over the runs of checks that have one degree
        degree = g.row_start[start + 1] - g.row_start[start]
        end = g.run_end[start]
        if degree == 6:  # the commonest degree has a loop of its own
            for j in range(start, end):
                s[j] = parity = _parity_of_six(x, bits)
                failing |= parity
                bits = bits + 6
        else:
            for j in range(start, end):
                s[j] = parity = _parity(x, bits, degree)
                failing |= parity
                bits = bits + degree
        start = end
    return failing


@inline
def _failing_frames(g: Graph, z: Pointer) -> Mask:
    """What `syndrome` returns for a block. In most blocks, a few checks show that every frame fails."""
    failing = 0
    for j in range(g.m):
        first = g.row_start[j]
        failing |= _parity(z, g.row_bits + first, g.row_start[j + 1] - first)
        if failing == _WHOLE_BLOCK:
            break
    return failing


@inline
def decide(lanes: Lanes, values: Pointer) -> None:
    """Make x the signs of the `values`, and the received sign where a value is 0."""
    n = lanes.graph.n
    if lane_count(values) == BLOCK:  # a float is seldom 0, so it pays to try without z
        least = as_integers(abs(values[0]))
        for i in range(n):
            value = values[i]
            lanes.x[i] = value < 0
            least = minimum(least, as_integers(abs(value)))
        if not (least == 0) & lanes.which.busy:
            return
    for i in range(n):
        lanes.x[i] = (values[i] < 0) | ((values[i] == 0) & lanes.z[i])


@inline
def decided_row(decoding: Decoding, block: int) -> Pointer:
    """The output's decisions on one block: a mask of its 16 frames for each bit."""
    return bit_row(decoding.output.decided, decoding.graph.n, block)


@inline
def report(decoding: Decoding, frame: int, iterations: int, converged: bool) -> None:
    decoding.output.iterations[frame] = iterations
    decoding.output.converged[frame] = converged


@inline
def report_block(decoding: Decoding, block: int, failing: Mask) -> None:
    """Complete the output of a block whose row holds its hard decisions, as it is before the first iteration."""
    n = decoding.graph.n
    z = decided_row(decoding, block)
    for i in range(n, padded(n)):
        z[i] = 0
    work = decoding.output.flip_work
    for frame in range(BLOCK * block, BLOCK * block + BLOCK):
        report(decoding, frame, iterations=0, converged=not (failing >> (frame % BLOCK)) & 1)
        work[2 * frame] = work[2 * frame + 1] = 0


@inline
def _take_in_block(lanes: Lanes, block: int, part: int, parts: int) -> Mask:
    """Receive a block as one of the `parts` of `incoming`. Returns the frames whose hard decisions fail a check."""
    decoding = lanes.decoding
    g = lanes.graph
    receive(decoding.frames.source, block, lanes.y)

    z = decided_row(decoding, block)
    pieces = runs(lanes.incoming, BLOCK) + part
    for i in range(g.n):
        y = lanes.y[i]
        z[i] = y < 0.0
        pieces[i * parts] = convert(scaled(y, lanes.scaling, pieces), pieces)

    s = bit_row(lanes.incoming_s, g.m, part)
    failing = _failing_frames(g, z) if lanes.scaling.signed else syndrome(g, z, s)
    report_block(decoding, block, failing)
    return failing


@inline
def unfinished(decoding: Decoding, failing: Mask) -> Mask:
    """The frames of a block that need a first iteration."""
    if decoding.max_iterations == 0:
        return 0
    return failing if decoding.early_stop else _WHOLE_BLOCK


@inline
def take_in(lanes: Lanes) -> bool:
    """Receive the next frames and output their hard decisions. Returns False if none are left.

    Those with a zero syndrome are done. The others are marked as waiting.
    """
    job = lanes.job
    parts = lane_count(lanes.incoming) // BLOCK
    if not claim(job, parts):
        return False
    first = job.claimed
    lanes.which.waiting = 0
    for part in range(min(parts, job.blocks - first)):
        failing = _take_in_block(lanes, first + part, part, parts)
        lanes.which.waiting |= unfinished(lanes.decoding, failing) << (BLOCK * part)
    return True


@inline
def _copy_lane(source: Pointer, source_lane: int, target: Pointer, target_lane: int, count: int) -> None:
    """Copy one lane of `count` masks."""
    source_runs = runs(source, RUN)
    target_runs = runs(target, RUN)
    for v in range(padded(count) // RUN):
        is_set = (source_runs[v] & (1 << source_lane)) > 0
        target_runs[v] = select(is_set, target_runs[v] | (1 << target_lane), target_runs[v] & ~(1 << target_lane))


@inline
def _admit(lanes: Lanes, lane: int, place: int) -> None:
    """Give a lane to the frame at this place in `incoming`. Its values follow in `_move_values`."""
    g = lanes.graph
    frame = BLOCK * lanes.job.claimed + place
    lanes.order[lane] = place
    lanes.frame[lane] = frame
    lanes.iterations[lane] = 0
    z = decided_row(lanes.decoding, frame // BLOCK)
    _copy_lane(z, frame % BLOCK, lanes.z, lane, g.n)
    if not lanes.scaling.signed:
        _copy_lane(z, place % BLOCK, lanes.x, lane, g.n)
        _copy_lane(bit_row(lanes.incoming_s, g.m, place // BLOCK), place % BLOCK, lanes.s, lane, g.m)


@inline
def _move_values(lanes: Lanes, taken: Mask, values: Pointer) -> None:
    """Fill each of the lanes `taken` from the place in `incoming` that `order` names."""
    n = lanes.graph.n
    width = lane_count(values)
    if can_permute(values):
        order = vectors(lanes.order, lanes.order)
        for i in range(n - 1, -1, -1):  # the pass before has left the last vectors in the first cache
            values[i] = select(taken, permute(lanes.incoming[i], order[0]), values[i])
        return
    for start in range(0, n, _TILE):
        rest = taken
        while rest:
            lane = lowest(rest)
            rest &= rest - 1
            source = scalars(lanes.incoming, values) + lanes.order[lane]
            target = scalars(values, values) + lane
            for i in range(start, min(start + _TILE, n)):
                target[i * width] = source[i * width]


@inline
def refill(lanes: Lanes, values: Pointer) -> bool:
    """Start waiting frames in the idle lanes, with their scaled y in `values`. Returns False when all work is done."""
    which = lanes.which
    every_lane = ~(-2 << (lane_count(values) - 1))  # 2^width - 1, without a shift by 64
    idle = every_lane & ~which.busy
    which.fresh = 0
    while idle and (which.waiting or take_in(lanes)):
        taken = 0
        while idle and which.waiting:
            lane = lowest(idle)
            _admit(lanes, lane, place=lowest(which.waiting))
            taken |= 1 << lane
            idle &= idle - 1
            which.waiting &= which.waiting - 1
        if taken:
            _move_values(lanes, taken, values)
            which.fresh |= taken
    which.busy |= which.fresh
    return which.busy != 0 and not cancelled(lanes.job)


@inline
def count_iteration(lanes: Lanes) -> None:
    iterations = runs(lanes.iterations, BLOCK)
    for part in range(lane_count(lanes.incoming) // BLOCK):
        iterations[part] += 1


@inline
def at_limit(lanes: Lanes) -> Mask:
    """The lanes that have run `max_iterations`."""
    iterations = runs(lanes.iterations, BLOCK)
    reached = 0
    for part in range(lane_count(lanes.incoming) // BLOCK):
        reached |= (iterations[part] >= lanes.decoding.max_iterations) << (BLOCK * part)
    return reached


@inline
def output_decisions(lanes: Lanes, ended: Mask, failing: Mask) -> None:
    """Output x in the `ended` lanes, which become idle."""
    decoding = lanes.decoding
    lanes.which.busy &= ~ended
    while ended:
        lane = lowest(ended)
        ended &= ended - 1
        frame = lanes.frame[lane]
        _copy_lane(lanes.x, lane, decided_row(decoding, frame // BLOCK), frame % BLOCK, lanes.graph.n)
        report(decoding, frame, lanes.iterations[lane], converged=not (failing >> lane) & 1)


@inline
def retire(lanes: Lanes, failing: Mask) -> Mask:
    """End an iteration: output the frames that are not `failing`, and those at the limit. Returns their lanes."""
    count_iteration(lanes)
    may_end = ~failing if lanes.decoding.early_stop else 0
    ended = lanes.which.busy & (may_end | at_limit(lanes))
    output_decisions(lanes, ended, failing)
    return ended


@inline
def report_soft(lanes: Lanes, ended: Mask, values: Pointer, unit: float) -> None:
    """If it is wanted, give `unit * values` as the soft output of the `ended` lanes.

    Where the scaling is not signed, a value speaks for the decision x, and so is given x's sign.
    """
    n = lanes.graph.n
    width = lane_count(values)
    while ended and lanes.decoding.wants_soft:
        lane = lowest(ended)
        ended &= ended - 1
        soft = lanes.decoding.output.soft + lanes.frame[lane] * n
        of_lane = scalars(values, values) + lane
        for i in range(n):
            negated = not lanes.scaling.signed and (lanes.x[i] >> lane) & 1
            soft[i] = of_lane[opaque(i * width)] * (-unit if negated else unit)
