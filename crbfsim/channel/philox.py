"""The counter-based generator Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), and Gaussians from it.

A counter is (position, stream, low and high half of a frame number), and gives four 32-bit words.
"""

from typing import NamedTuple

import numpy as np

from crbfsim.native.jit import inline
from crbfsim.native.simd import Vec, as_integers, convert, flip_sign, fma, lane_numbers, reinterpret, splat, sqrt
from crbfsim.native.vecmath import log, sin_cos

# The streams.
MESSAGE = 0
NOISE = 1
DECODER_DRAWS = 2  # a decoder's random draws in iteration t come from this stream plus t

# The constants of Philox4x32-10, as its authors give them.
_MULTIPLIER_0 = 0xD2511F53
_MULTIPLIER_1 = 0xCD9E8D57
_KEY_STEP_0 = 0x9E3779B9  # the fraction of the golden ratio
_KEY_STEP_1 = 0xBB67AE85  # the fraction of sqrt(3)

_LOW_HALF = 0xFFFFFFFF


class _State(NamedTuple):
    """Words stay in 64-bit lanes, whose upper halves are ignored: that suits the widening multiply."""

    a: Vec
    b: Vec
    c: Vec
    d: Vec
    key_0: int
    key_1: int


@inline
def consecutive(first: int) -> Vec:
    """`first`, `first + 1`, ... as 16 lanes of uint64."""
    return convert(lane_numbers(), np.uint64) + first


@inline
def _round(state: _State) -> _State:
    a, b, c, d, key_0, key_1 = state
    product_0 = (a & _LOW_HALF) * _MULTIPLIER_0
    product_1 = (c & _LOW_HALF) * _MULTIPLIER_1
    return _State(
        a=(product_1 >> 32) ^ b ^ key_0,
        b=product_1,
        c=(product_0 >> 32) ^ d ^ key_1,
        d=product_0,
        key_0=key_0 + _KEY_STEP_0,
        key_1=key_1 + _KEY_STEP_1,
    )


@inline
def _five_rounds(state: _State) -> _State:
    """Written out, since for AVX2 LLVM would not unroll a loop, and would keep its state in memory."""
    return _round(_round(_round(_round(_round(state)))))


@inline
def philox(key: int, position: Vec, stream: Vec, frame: Vec) -> tuple[Vec, Vec, Vec, Vec]:
    """The position and the stream may also be scalars."""
    zero = splat(0, frame)
    counter = _State(a=zero + position, b=zero + stream, c=frame, d=frame >> 32, key_0=key, key_1=key >> 32)
    a, b, c, d, _, _ = _five_rounds(_five_rounds(counter))
    return convert(a, np.uint32), convert(b, np.uint32), convert(c, np.uint32), convert(d, np.uint32)


@inline
def box_muller_radius(first: Vec, second: Vec) -> Vec:
    """sqrt(-2 ln u). The uniform u takes `first` and the low 8 bits of `second`, so the tail reaches 7.5 sigma."""
    low_bits = fma(convert(as_integers(second & 0xFF), np.float32), 2.0**-40, 2.0**-41)
    uniform = fma(convert(first, np.float32), 2.0**-32, low_bits)
    return sqrt(log(uniform) * -2.0)


@inline
def at_random_angle(radius: Vec, second: Vec) -> tuple[Vec, Vec]:
    """The radius times the cosine and the sine of a uniform angle.

    The top 23 bits of `second` give an angle in the right half plane, and the next reflects the point in the origin.
    """
    right_angles = fma(convert(as_integers(second) >> 9, np.float32), 2.0**-22, 2.0**-23)  # from -1 to 1
    sine, cosine = sin_cos(right_angles)
    radius = flip_sign(radius, reinterpret(second << 23, np.float32))
    return radius * cosine, radius * sine


@inline
def gaussian_pair(first: Vec, second: Vec) -> tuple[Vec, Vec]:
    """The Box-Muller transform of two random words."""
    return at_random_angle(box_muller_radius(first, second), second)
