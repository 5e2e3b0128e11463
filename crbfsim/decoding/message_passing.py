"""The schedules of message passing, for any rule at the checks.

L_i is the channel's log-likelihood ratio (LLR) of bit i, and P_i is its posterior LLR.

    bit to check    v_ij = P_i - c_ji
    check to bit    c_ji = the rule, over the v of the other bits of check j
    flooding        P_i = L_i + sum_j c_ji, once all checks have answered
    layered         P_i = v_ij + c_ji, after each check, in the order of the rows
    self-corrected  the rule sees 0 for a v_ij whose sign is opposite to that of the value it saw last time

A bit is decided by the sign of P_i. Where P_i is 0 it keeps its received sign, so no codeword is favoured.

With `osd_order`, a frame that fails a check at the limit goes on to ordered statistics. They sort its bits by the sum
of P over all iterations, since the last P alone swings (Jiang, Zhao, Xu and Zhang, IEEE Commun. Lett. 11(10), 2007).
"""

import functools
from typing import Any, Literal, NamedTuple

import numpy as np

from crbfsim.channel.frames import Batch
from crbfsim.channel.kernels import FrameSource, new_target, receive
from crbfsim.codes.code import Code
from crbfsim.codes.graph import Graph
from crbfsim.decoding.checks import SCRATCH, USUAL_DEGREES, check_scratch, degrees_to_unroll, for_each_check, is_long
from crbfsim.decoding.circulants import (
    Layout,
    close_layer,
    goes_by_circulants,
    is_codeword,
    layout_of,
    new_frame,
    open_layer,
    output_frame,
    output_soft,
    take_frame,
)
from crbfsim.decoding.contract import Decoding, Output, run_kernel
from crbfsim.decoding.lanes import Lanes, decide, open_lanes, refill, report, report_soft, retire, syndrome
from crbfsim.decoding.naming import NO_OSD
from crbfsim.decoding.ordered_statistics import (
    MAX_ORDER,
    Search,
    check_order,
    new_search,
    of_lane,
    reprocess,
    scratch_for_statistics,
)
from crbfsim.decoding.params import Parameters, Params, early_stopping, iteration_limit, param
from crbfsim.errors import InputError, located
from crbfsim.native.jit import inline
from crbfsim.native.job import Job, cancelled, claim, new_vectors
from crbfsim.native.kernel import Kernel
from crbfsim.native.pointers import Pointer, prefetch
from crbfsim.native.simd import (
    BLOCK,
    Mask,
    Vec,
    flip_sign,
    lowest,
    opaque,
    saturating_add,
    saturating_sub,
    select,
    select_fixed,
)

_MESSAGES_AHEAD = 64  # edges between the prefetch of a message and its use
_EVERY_LANE = -1


class Scheduled(Parameters):
    max_iterations: int = iteration_limit(50)
    schedule: Literal["flooding", "layered"] = param("flooding", "all checks at once, or row after row")
    early_stop: bool = early_stopping()


def osd_order() -> Any:
    text = f"the order of ordered statistics on the frames that fail at the limit; {NO_OSD} for none"
    return param(NO_OSD, text, low=NO_OSD, high=MAX_ORDER, neutral=True, at_limit=True, costly=True)


def check_osd_order(code: Code, params: Params) -> None:
    if params["osd_order"] == NO_OSD:
        return
    if params["max_iterations"] == 0:
        raise InputError("osd_order needs an iteration before it; the decoder osd works on the received values alone")
    with located("osd_order"):
        check_order(code, params["osd_order"])


@inline
def unchanged(value: Vec, _limits: Any) -> Vec:
    return value


@inline
def _self_corrected(v: Vec, seen: Pointer, continuing: Mask) -> Vec:
    """Erase a message whose sign has changed (Savin, arXiv 0803.1090), except after a 0 or in a first iteration."""
    sign_changed = (flip_sign(v, seen[0]) < 0) & (abs(seen[0]) > 0)
    v = select(sign_changed & continuing, 0, v)
    seen[0] = v
    return v


class Rule(NamedTuple):
    """The arithmetic of a check. It sees the messages twice, and has two scratch slots for each edge."""

    name: str
    element: Any  # the type of a lane
    parameters: Any  # the decoder's subclass of `Scheduled`
    prepare: Any  # (parameters, llr_scale) gives the `Scaling` of y, and the `limits` that the rest take
    begin: Any  # (any vector, limits) gives the totals over no message
    absorb: Any  # (totals, v, slots) takes in each incoming message, in order
    finish: Any  # (totals, limits) gives what the answers are made from
    emit: Any  # (answers, v, slots) gives those again and each outgoing message, in reverse order
    clamp: Any = unchanged  # (value, limits): what happens to a sum or difference of messages
    light: bool = False  # so cheap that its kernel gains much by unrolling more degrees
    without_slots: "Rule | None" = None  # the same answers by more arithmetic, for checks whose slots would be memory
    stages: Any = None  # flooding only: two maps (magnitude, limits), for all messages before the checks and after them

    def decode(self, batch: Batch, params: Params) -> Output:
        code = batch.code
        schedule = params["schedule"]
        degrees = degrees_to_unroll(code) if self.light else USUAL_DEGREES
        corrected = params.get("self_corrected", False)
        if params.get("osd_order", NO_OSD) != NO_OSD:
            kernel = kernel_for(self, schedule, corrected, is_long(code.n), degrees, with_osd=True)
            return run_kernel(kernel, batch, params, more_scratch=scratch_for_statistics(code))
        if goes_by_circulants(code, self.element):
            kernel = circulant_kernel_for(self, schedule, corrected, degrees)
            return run_kernel(kernel, batch, params, batch.frame_source(), layout_of(code, self.element))
        return run_kernel(kernel_for(self, schedule, corrected, is_long(code.n), degrees), batch, params)


class Sweep(NamedTuple):
    """What one pass over the checks works on."""

    posterior: Pointer  # P_i
    total: Pointer  # flooding only: the next posterior, as it is summed
    messages: Pointer  # c_ji
    seen: Pointer  # self-corrected only: what the rule last saw of each v_ij
    limits: Any
    continuing: Mask  # the lanes past their first iteration; the others still hold another frame's messages


def _check_update(rule: Rule, layered: bool, corrected: bool) -> Any:
    begin, absorb, finish, emit, clamp = rule.begin, rule.absorb, rule.finish, rule.emit, rule.clamp

    def update_check(g: Graph, j: int, first: int, degree: int, scratch: Pointer, sweep: Sweep) -> None:
        """Of an edge's scratch vectors, the first keeps v_ij, and the others are the rule's slots."""
        bits = g.row_slots + first
        messages = sweep.messages + first
        limits = sweep.limits

        totals = begin(messages[0], limits)
        for k in range(degree):
            prefetch(messages + (k + _MESSAGES_AHEAD))  # the CPU does not foresee masked loads
            posterior = sweep.posterior[bits[k]]
            v = saturating_sub(posterior, select_fixed(sweep.continuing, messages[k], 0))
            v = clamp(v, limits)
            scratch[SCRATCH * k] = v
            if corrected:
                v = _self_corrected(v, sweep.seen + (first + k), sweep.continuing)
            totals = absorb(totals, v, scratch + (SCRATCH * k + 1))

        answers = finish(totals, limits)
        for k in range(degree - 1, -1, -1):
            i = bits[k]
            v = scratch[SCRATCH * k]
            seen = sweep.seen[first + k] if corrected else v
            answers, c = emit(answers, seen, scratch + (SCRATCH * k + 1))
            messages[k] = c
            if layered:
                sweep.posterior[i] = clamp(saturating_add(v, c), limits)
            else:
                sweep.total[i] = clamp(saturating_add(sweep.total[i], c), limits)

    return update_check


def _in_stages(rule: Rule, degrees: tuple) -> Any:
    """A flooding pass in three loops, since the CPU overlaps the turns of a short loop better than of a long one."""
    begin, absorb, finish, emit = rule.begin, rule.absorb, rule.finish, rule.emit
    before, after = rule.stages

    def answer(_g: Graph, _j: int, first: int, degree: int, scratch: Pointer, sweep: Sweep) -> None:
        messages = sweep.messages + first
        totals = begin(messages[0], sweep.limits)
        for k in range(degree):
            totals = absorb(totals, messages[k], scratch + SCRATCH * k)
        answers = finish(totals, sweep.limits)
        for k in range(degree - 1, -1, -1):
            answers, messages[k] = emit(answers, messages[k], scratch + SCRATCH * k)

    answer_all = for_each_check(answer, long=False, degrees=degrees)

    def update_checks(g: Graph, scratch: Pointer, sweep: Sweep, by_bit: tuple[Pointer, ...]) -> None:
        messages = sweep.messages
        for e in range(g.row_start[0], g.row_start[g.m]):
            v = sweep.posterior[g.row_slots[e]] - select_fixed(sweep.continuing, messages[e], 0)
            messages[e] = flip_sign(before(abs(v), sweep.limits), v)
        answer_all(g, scratch, sweep, by_bit)
        for e in range(g.row_start[0], g.row_start[g.m]):
            messages[e] = c = flip_sign(after(abs(messages[e]), sweep.limits), messages[e])
            sweep.total[g.row_slots[e]] += c

    return inline(update_checks)


def _check_updates(rule: Rule, layered: bool, corrected: bool, long: bool, degrees: tuple) -> Any:
    """One pass over the checks, as `for_each_check` makes it."""
    if rule.stages:
        return _in_stages(rule, degrees)
    update = _check_update(rule, layered, corrected)
    without_slots = _check_update(rule.without_slots or rule, layered, corrected)
    return for_each_check(update, long, degrees, beyond_registers=without_slots)


class _Rescue(NamedTuple):
    search: Search
    summed: Pointer  # P, over the iterations so far
    y: Pointer  # of a failed frame's block, which the source writes again


@inline
def _new_rescue(job: Job, g: Graph, order: int) -> _Rescue:
    return _Rescue(new_search(job, g, order), summed=new_vectors(job, g.n, np.float32), y=new_target(job, g.n))


@inline
def _rescue(rescue: _Rescue, lanes: Lanes, posterior: Pointer, failed: Mask) -> None:
    """Add up the posteriors of an iteration, and decode the frames that have `failed` by ordered statistics."""
    for i in range(lanes.graph.n):
        rescue.summed[i] = select(lanes.which.fresh, posterior[i], rescue.summed[i] + posterior[i])
    while failed:
        lane = lowest(failed)
        failed &= failed - 1
        frame = lanes.frame[lane]
        receive(lanes.decoding.frames.source, frame // BLOCK, rescue.y)
        y = of_lane(rescue.y, frame % BLOCK)
        reprocess(rescue.search, lanes.decoding, frame, y=y, r=of_lane(rescue.summed, lane))


@functools.cache
def kernel_for(
    rule: Rule, schedule: str, corrected: bool, long: bool, degrees: tuple = USUAL_DEGREES, *, with_osd: bool = False
) -> Kernel:
    """The kernel with a frame in each lane."""
    name, element, parameters, prepare, *_ = rule
    layered = schedule == "layered"
    update_checks = _check_updates(rule, layered, corrected, long, degrees)

    def kernel(job: Job, decoding: Decoding, p: parameters) -> None:  # type: ignore[valid-type]
        g = decoding.graph
        scaling, limits = prepare(p, decoding.frames.llr_scale)
        lanes = open_lanes(job, decoding, element, scaling)
        llr = new_vectors(job, g.n, element)
        messages = new_vectors(job, g.edges, element)
        posterior = llr if layered else new_vectors(job, g.n, element)  # the layered schedule works in place
        total = llr if layered else new_vectors(job, g.n, element)
        seen = new_vectors(job, g.edges, element) if corrected else messages
        scratch = check_scratch(job, g, element)
        if with_osd:
            rescue = _new_rescue(job, g, p.osd_order)  # type: ignore[attr-defined]

        while refill(lanes, llr):
            fresh = lanes.which.fresh
            if not layered:
                for i in range(g.n):
                    channel = llr[i]
                    posterior[i] = select_fixed(fresh, channel, total[i])
                    total[i] = channel
            sweep = Sweep(posterior, total, messages, seen=seen, limits=limits, continuing=opaque(~fresh))
            update_checks(g, scratch, sweep, (posterior, total))
            decide(lanes, total)
            failing = syndrome(g, lanes.x, lanes.s)
            ended = retire(lanes, failing)
            report_soft(lanes, ended, total, unit=decoding.frames.llr_scale / scaling.gain)
            if with_osd:
                _rescue(rescue, lanes, total, failed=ended & failing)

    traits = "_corrected" * corrected + "_long" * long + "_osd" * with_osd
    return Kernel(kernel, f"{name}_{schedule}_{len(degrees)}{traits}")


@functools.cache
def circulant_kernel_for(rule: Rule, schedule: str, corrected: bool, degrees: tuple) -> Kernel:
    """The kernel that takes one frame at a time; see `circulants.py`."""
    name, element, parameters, prepare, *_ = rule
    layered = schedule == "layered"
    update_checks = _check_updates(rule, layered, corrected, long=False, degrees=degrees)

    @inline
    def iterate(layout: Layout, llr: Pointer, scratch: Pointer, sweep: Sweep) -> None:
        if not layered:
            for v in range(layout.vectors):
                sweep.posterior[v] = sweep.total[v]
                sweep.total[v] = llr[v]
        for layer in range(layout.layers):
            if not layered:
                open_layer(layout, layer, sweep.posterior)
            update_checks(open_layer(layout, layer, sweep.total), scratch, sweep, (sweep.total,))
            close_layer(layout, layer, sweep.total)

    def kernel(job: Job, decoding: Decoding, p: parameters, source: FrameSource, layout: Layout) -> None:  # type: ignore[valid-type]
        scaling, limits = prepare(p, decoding.frames.llr_scale)
        frame = new_frame(job, source, layout, element)
        total = frame.values
        llr = total if layered else new_vectors(job, layout.vectors, element)
        posterior = total if layered else new_vectors(job, layout.vectors, element)
        messages = new_vectors(job, layout.edges, element)
        seen = new_vectors(job, layout.edges, element) if corrected else messages
        scratch = check_scratch(job, decoding.graph, element)

        while claim(job, 1):
            for number in range(BLOCK * job.claimed, BLOCK * job.claimed + BLOCK):
                take_frame(source, number, layout, scaling, frame)
                if not layered:
                    for v in range(layout.vectors):
                        llr[v] = total[v]
                iterations = np.int64(0)
                while True:
                    is_last = iterations == decoding.max_iterations
                    converged = (is_last or decoding.early_stop) and is_codeword(layout, frame)
                    if converged or is_last or cancelled(job):
                        break
                    continuing = opaque(_EVERY_LANE if iterations else 0)
                    sweep = Sweep(posterior, total, messages, seen=seen, limits=limits, continuing=continuing)
                    iterate(layout, llr, scratch, sweep)
                    iterations += 1
                output_frame(decoding, number, layout, frame)
                report(decoding, number, iterations, converged)
                if decoding.wants_soft:
                    output_soft(decoding, number, layout, frame, unit=decoding.frames.llr_scale / scaling.gain)

    return Kernel(kernel, f"{name}_circulants_{schedule}_{len(degrees)}" + "_corrected" * corrected)
