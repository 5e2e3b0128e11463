"""The sum-product algorithm (SPA), by Gallager (Low-Density Parity-Check Codes, 1963).

The input is soft. Over the messages v of its other bits, a check sends c, where tanh(c / 2) = prod tanh(v / 2).
`decoding/message_passing.py` has the schedules.

The kernel carries a message v as its sign and its *error probability* q = 1 / (1 + e^|v|), the chance that the sign
is wrong. Those of two messages combine to q + r (1 - 2 q), which unlike a product of tanh loses nothing at large |v|.
A forward and a backward pass over a check combine the messages before and after each bit.

The flooding schedule is faster in three stages, which give the same bits: all the q, all checks, and all logarithms.
"""

from typing import Any, NamedTuple

import numpy as np

from crbfsim.channel.frames import Batch
from crbfsim.decoding.checks import is_long
from crbfsim.decoding.circulants import goes_by_circulants
from crbfsim.decoding.contract import Decoder, Output
from crbfsim.decoding.lanes import Scaling
from crbfsim.decoding.message_passing import Rule, Scheduled, check_osd_order, osd_order, unchanged
from crbfsim.decoding.params import Params, param
from crbfsim.decoding.work import message_passing_work
from crbfsim.native.jit import inline
from crbfsim.native.pointers import Pointer
from crbfsim.native.simd import Vec, as_integers, flip_sign, fma, maximum, minimum, reinterpret, select, splat
from crbfsim.native.vecmath import exp, log

MAX_LLR = 80.0  # e^-80 is still a normal float32
_LEAST_Q = float(np.exp(-MAX_LLR))
_MOST_STAGED_DEGREE = 10  # the mean degree of the checks, above which stages are no faster


class SpaParams(Scheduled):
    max_llr: float = param(
        MAX_LLR, "the largest channel LLR, and the largest message", low=0.5, high=MAX_LLR, neutral=True
    )
    osd_order: int = osd_order()


class _Limits(NamedTuple):
    max_llr: Vec
    least_q: Vec  # which is also what a check with no other bit sends


class _Pass(NamedTuple):
    q: Vec  # the error probability of the messages that this pass has seen
    signs: Vec  # its sign is the product of the messages' signs; in the backward pass, of all
    limits: _Limits


@inline
def _error_probability(magnitude: Vec) -> Vec:
    return 1.0 / (exp(magnitude) + 1.0)


@inline
def _combine(q: Vec, r: Vec) -> Vec:
    """The probability that exactly one of two signs is wrong."""
    return fma(r, fma(q, -2.0, 1.0), q)


@inline
def _prepare(p: SpaParams, llr_scale: float) -> tuple[Scaling, _Limits]:
    max_llr = splat(p.max_llr, np.float32)
    least_q = select(max_llr < MAX_LLR, _error_probability(max_llr), _LEAST_Q)
    return Scaling(gain=llr_scale, low=0.0, high=p.max_llr, signed=True), _Limits(max_llr, least_q)


@inline
def _begin(element: Vec, limits: _Limits) -> _Pass:
    zero = splat(0.0, element)
    return _Pass(zero, as_integers(zero), limits)


@inline
def _finish(forward: _Pass, limits: _Limits) -> _Pass:
    return _Pass(splat(0.0, forward.q), forward.signs, limits)


@inline
def _q_of(magnitude: Vec, limits: _Limits) -> Vec:
    return _error_probability(minimum(magnitude, limits.max_llr))


@inline
def _odds(q: Vec, limits: _Limits) -> Vec:
    q = minimum(maximum(q, limits.least_q), 0.5)
    return (1.0 - q) / q


@inline
def _log(odds: Vec, _limits: _Limits) -> Vec:
    return log(odds)


def _rule(name: str, q_of: Any, log_of: Any) -> Rule:
    """Where the two maps are `unchanged`, its `stages` must apply them."""

    @inline
    def absorb(forward: _Pass, v: Vec, slots: Pointer) -> _Pass:
        q = q_of(abs(v), forward.limits)
        slots[0] = forward.q
        slots[1] = q
        return _Pass(_combine(forward.q, q), forward.signs ^ as_integers(v), forward.limits)

    @inline
    def emit(backward: _Pass, v: Vec, slots: Pointer) -> tuple[_Pass, Vec]:
        q_before = slots[0]
        q_own = slots[1]
        other_signs = reinterpret(backward.signs ^ as_integers(v), v)
        odds = _odds(_combine(q_before, backward.q), backward.limits)
        c = flip_sign(log_of(odds, backward.limits), other_signs)
        return _Pass(_combine(backward.q, q_own), backward.signs, backward.limits), c

    return Rule(name, np.float32, SpaParams, prepare=_prepare, begin=_begin, absorb=absorb, finish=_finish, emit=emit)


RULE = _rule("spa", _q_of, _log)
STAGED_RULE = _rule("staged_spa", unchanged, unchanged)._replace(stages=(_q_of, _log), light=True)


def _decode(batch: Batch, params: Params) -> Output:
    code = batch.code
    fits_cache = not is_long(code.n) or goes_by_circulants(code, np.float32)
    has_low_degrees = code.graph.edges <= _MOST_STAGED_DEGREE * code.graph.m
    is_staged = params["schedule"] == "flooding" and fits_cache and has_low_degrees
    return (STAGED_RULE if is_staged else RULE).decode(batch, params)


SPA = Decoder(
    name="spa",
    summary="sum-product",
    params=SpaParams.declared(),
    decode=_decode,
    work=message_passing_work,
    needs=lambda _: "llr_scale",
    check_code=check_osd_order,
    takes_erasures=lambda _: True,
    soft="llr",
)
