"""Additive white Gaussian noise. With BPSK or QPSK, y = x + N(0, sigma^2), where sigma^2 = 1 / (2 R Eb/N0)."""

import functools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from crbfsim.channel.kinds.bsc import Bsc
from crbfsim.channel.link import Link
from crbfsim.channel.model import Faults, Symbols

_CROSSOVER_FIGURES = 8  # that are kept of the maths library's value, so that every machine agrees on it


class _Level(NamedTuple):
    sigma: float


@functools.cache
def kernel() -> Any:
    import numpy as np

    from crbfsim.channel.kernels import Sending, bit_row, draw_words, puncture
    from crbfsim.channel.philox import at_random_angle, box_muller_radius
    from crbfsim.native.kernel import Kernel
    from crbfsim.native.pointers import vectors
    from crbfsim.native.records import Floats
    from crbfsim.native.simd import fma, select, splat

    def awgn(block: int, target: Floats, sending: Sending, level: _Level) -> None:
        words = draw_words(sending, block, target)
        y = vectors(target, np.float32)
        one = splat(1.0, y)
        sigma = level.sigma
        sent = bit_row(sending.sent, sending.n, block)
        if sending.given.length:
            for i in range(sending.n):
                y[i] = fma(y[i], sigma, select(sent[i], -one, one))
        else:
            for i in range(0, sending.n, 2):  # by itself, since the CPU overlaps the turns of a short loop better
                y[i] = box_muller_radius(words[i], words[i + 1])
            for i in range(0, sending.n, 2):
                noise, next_noise = at_random_angle(y[i], words[i + 1])
                y[i] = fma(noise, sigma, select(sent[i], -one, one))
                y[i + 1] = fma(next_noise, sigma, select(sent[i + 1], -one, one))
        puncture(sending, y)

    return Kernel(awgn)


@functools.cache
def frame_kernel() -> Any:
    """The same values as a frame source. Its lanes are 16 positions of the noise's stream, which serve 64 bits."""
    import numpy as np

    from crbfsim.channel.kernels import Sending, bit_row, puncture
    from crbfsim.channel.philox import NOISE, at_random_angle, box_muller_radius, consecutive, philox
    from crbfsim.native.job import padded
    from crbfsim.native.kernel import Kernel
    from crbfsim.native.pointers import align_stack, runs, vectors
    from crbfsim.native.records import Floats
    from crbfsim.native.simd import BLOCK, fma, interleave, select, splat

    def awgn_frame(frame: int, target: Floats, sending: Sending, level: _Level) -> None:
        align_stack()
        length = padded(sending.n) // BLOCK
        words = vectors(target, np.uint32)
        y = vectors(target, np.float32)
        key = sending.key
        number = splat(sending.first_frame + frame, consecutive(0))
        for v in range(0, length, 8):  # two vectors of counters at a time, as in `draw_words`
            drawn = philox(key, consecutive(v * BLOCK // 4), NOISE, number)
            drawn_next = philox(key, consecutive((v + 4) * BLOCK // 4), NOISE, number)
            words[v], words[v + 1], words[v + 2], words[v + 3] = drawn
            words[v + 4], words[v + 5], words[v + 6], words[v + 7] = drawn_next
        for v in range(0, length, 4):
            y[v] = box_muller_radius(words[v], words[v + 1])
            y[v + 2] = box_muller_radius(words[v + 2], words[v + 3])
        one = splat(1.0, y)
        sigma = level.sigma
        sent = runs(bit_row(sending.sent, sending.n, frame // BLOCK), BLOCK)
        for v in range(0, length, 4):
            first, second = at_random_angle(y[v], words[v + 1])
            third, fourth = at_random_angle(y[v + 2], words[v + 3])
            even = interleave(first, third)
            odd = interleave(second, fourth)
            noise = interleave(even[0], odd[0]) + interleave(even[1], odd[1])
            for r in range(4):
                is_one = (sent[v + r] & (1 << (frame % BLOCK))) > 0
                y[v + r] = fma(noise[r], sigma, select(is_one, -one, one))
        puncture(sending, target)

    return Kernel(awgn_frame)


@dataclass(frozen=True)
class Awgn(Link):
    kind = "awgn"
    title = "AWGN"

    def inputs(self, code: Any, hard_decisions: bool) -> Faults | Symbols:
        if self.by_symbol:
            return super().inputs(code, hard_decisions)
        sigma = self.noise(code.rate).sigma or 0
        repeats_bits = len(code.sent_bits) > code.n - len(code.punctured)
        if hard_decisions and not repeats_bits:
            crossover = math.erfc(math.sqrt(0.5) / sigma) / 2
            return Bsc(float(f"{crossover:.{_CROSSOVER_FIGURES}g}")).inputs(code, hard_decisions)
        reference = Awgn(0.0)._symbol_channel(code.rate)  # y = x + noise at every point, so one serves for all
        return Symbols(reference, code.sent_bits, level=sigma / reference.deviation, channel=Awgn(0.0))

    def source(self, code: Any, sending: Any) -> Any:
        if self.by_symbol:
            return super().source(code, sending)
        return kernel().bind(sending, _Level(self.noise(code.rate).sigma or 0), leading=2)

    def frame_source(self, code: Any, sending: Any) -> Any:
        if self.by_symbol:
            return None
        return frame_kernel().bind(sending, _Level(self.noise(code.rate).sigma or 0), leading=2)
