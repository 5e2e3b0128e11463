"""The counter-based generator Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), and Gaussians from it.

A counter is (position, stream, low and high half of a frame number), and gives four 32-bit words.
"""

import numpy as np

from crbfsim.native.jit import inline
from crbfsim.native.simd import Vec, as_integers, convert, flip_sign, fma, lane_numbers, reinterpret, splat, sqrt
from crbfsim.native.vecmath import log, sin_cos

MESSAGE, NOISE, COINS = 0, 1, 2  # the streams; a decoder's coins in iteration t use COINS + t
_LOW = 0xFFFFFFFF


@inline
def consecutive(first: int) -> Vec:
    """`first`, `first + 1`, ... as 16 lanes of uint64."""
    return convert(lane_numbers(), np.uint64) + first


@inline
def philox(key: int, position: int, stream: Vec, frame: Vec) -> tuple[Vec, Vec, Vec, Vec]:
    """Words stay in 64-bit lanes, whose upper halves are ignored: that suits the widening multiply."""
    a, b, c, d = splat(position, frame), splat(0, frame) + stream, frame, frame >> 32
    key_low, key_high = key, key >> 32
    for _ in range(10):
        p, q = (a & _LOW) * 0xD2511F53, (c & _LOW) * 0xCD9E8D57
        a, b, c, d = (q >> 32) ^ b ^ key_low, q, (p >> 32) ^ d ^ key_high, p
        key_low, key_high = key_low + 0x9E3779B9, key_high + 0xBB67AE85
    return convert(a, np.uint32), convert(b, np.uint32), convert(c, np.uint32), convert(d, np.uint32)


@inline
def gaussian_pair(first: Vec, second: Vec) -> tuple[Vec, Vec]:
    """Box-Muller. The radius takes 40 of the 64 bits, so the tail reaches 7.5 sigma; the angle takes 24."""
    fraction = fma(convert(as_integers(second & 0xFF), np.float32), 2.0**-40, 2.0**-41)
    radius = sqrt(log(fma(convert(first, np.float32), 2.0**-32, fraction)) * -2.0)
    half_turn = fma(convert(as_integers(second) >> 9, np.float32), 2.0**-22, 2.0**-23)
    sine, cosine = sin_cos(half_turn)
    radius = flip_sign(radius, reinterpret(second << 23, np.float32))
    return radius * cosine, radius * sine
