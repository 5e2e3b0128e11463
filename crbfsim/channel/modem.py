"""The source of a link whose bits share symbols, or fade: mapping, fading, noise and demapping, 16 frames at once.

The receiver knows the gain h and turns its phase back, so only a = abs(h) remains. In units of the noise's deviation,

    r = a c + N(0, 1) in each dimension, where c is the point sent
    d_l = -abs(r - a c_l)^2 / 2, less the term in r alone, for each label l
    LLR = ln sum e^d_l over the labels whose bit is 0, less the same over those where it is 1

Max-log takes the largest d_l in place of each sum. Symbol t takes the four words at position t of the noise's stream:
two for the noise, one for the fading, and one for the random bits that fill a last, incomplete symbol. Symbols that
share a gain have that of the first of them.
"""

import functools
from typing import NamedTuple

import numpy as np

from crbfsim.channel.constellations import SymbolChannel
from crbfsim.channel.kernels import Sending, bit_row, given_inputs
from crbfsim.channel.philox import NOISE, consecutive, gaussian_pair, philox
from crbfsim.codes import interleavers
from crbfsim.codes.code import Code
from crbfsim.native.jit import inline
from crbfsim.native.kernel import Call, Kernel
from crbfsim.native.pointers import Pointer, on_stack, scalars, vectors
from crbfsim.native.records import Floats, Indices
from crbfsim.native.simd import BLOCK, Vec, convert, fma, maximum, select, splat, sqrt
from crbfsim.native.vecmath import exp, log

_FILLING = -1  # stands in place of a column, where a random bit fills the last symbol
_SURE = 60.0  # beyond this LLR the lesser sum would underflow, and its largest term stands in for it
_LEAST_EXPONENT = -80.0  # a lower one would leave the range of `exp`
_TIMES = " x "
_8PSK_BITS = 3
_RANDOM_SEED = 1  # of the random interleaver, which is one fixed permutation for each length


class Modem(NamedTuple):
    symbols: int
    parts: int  # of a symbol; see `Constellation`
    order: Indices  # the column of each bit of each symbol
    real: Floats  # the points by label, over the deviation
    imaginary: Floats
    gains: int  # 0 without fading
    coherence: int
    exact: bool
    y_per_llr: float


def for_each(interleaver: str, transmissions: int) -> str:
    """The name under which an interleaver serves each of several transmissions by itself."""
    return interleaver if transmissions == 1 else f"{interleaver}{_TIMES}{transmissions}"


@functools.lru_cache(maxsize=8)
def bit_order(code: Code, interleaver: str, bits_per_symbol: int) -> np.ndarray:
    """The columns in the order in which the modulator takes them, filled up to whole symbols."""
    name, _, transmissions = interleaver.partition(_TIMES)
    columns = code.sent_bits.reshape(int(transmissions or 1), -1)
    length = columns.shape[1]
    if name == "random":
        columns = columns[:, np.argsort(np.random.PCG64(_RANDOM_SEED).random_raw(length), kind="stable")]
    elif name != "none":
        columns = columns[:, interleavers.order(name, length, bits_per_symbol)]
    return np.pad(columns.ravel().astype(np.int32), (0, -columns.size % bits_per_symbol), constant_values=_FILLING)


@inline
def _amplitude(word: Vec) -> Vec:
    """Rayleigh's distribution with unit mean square, as sqrt(-ln u) of a uniform u."""
    uniform = fma(convert(word, np.float32), 2.0**-32, 2.0**-33)
    return sqrt(maximum(-log(uniform), 0.0))


@inline
def _given(modem: Modem, inputs: Pointer, t: int, dimensions: int) -> tuple[Vec, Vec, Vec, Vec]:
    """Symbol t's noise in two dimensions, its amplitude, and its filling bits, as `model.Symbols` lays them out."""
    noise = inputs + dimensions * t
    gains = inputs + dimensions * modem.symbols
    amplitude = splat(1.0, inputs)
    if modem.gains:
        real, imaginary = gains[2 * (t // modem.coherence)], gains[2 * (t // modem.coherence) + 1]
        amplitude = sqrt(fma(real, real, imaginary * imaginary) * 0.5)
    filling = vectors(gains, np.uint32)[2 * modem.gains]
    return noise[0], noise[dimensions - 1], amplitude, filling


@functools.cache
def kernel_for(bits: int, planar: bool) -> Kernel:
    """The source for a constellation whose parts have this many bits."""
    count = 1 << bits  # of the labels

    @inline
    def point(table: Pointer, candidates: Pointer, masks: Pointer) -> Vec:
        """The entry of `table` that the bits in `masks` name. Each bit halves the candidates."""
        for label in range(count):
            candidates[label] = table[label]
        for bit in range(bits):
            half = count >> (bit + 1)
            for label in range(half):
                candidates[label] = select(masks[bit], candidates[half + label], candidates[label])
        return candidates[0]

    @inline
    def demap(metrics: Pointer, llrs: Pointer, exact: bool) -> None:
        """Turn the `metrics` d_l, which are overwritten, into the max-log LLRs, and then into the exact ones."""
        largest = metrics[0]
        for bit in range(bits):
            max_0 = max_1 = splat(-np.inf, metrics)
            for label in range(count):
                if (label >> (bits - 1 - bit)) & 1:
                    max_1 = maximum(max_1, metrics[label])
                else:
                    max_0 = maximum(max_0, metrics[label])
            llrs[bit] = max_0 - max_1
            largest = maximum(max_0, max_1)
        if not exact or bits == 1:
            return
        for label in range(count):
            metrics[label] = exp(maximum(metrics[label] - largest, _LEAST_EXPONENT))
        for bit in range(bits):
            sum_0 = sum_1 = splat(0.0, metrics)
            for label in range(count):
                if (label >> (bits - 1 - bit)) & 1:
                    sum_1 += metrics[label]
                else:
                    sum_0 += metrics[label]
            surely_0 = llrs[bit] > _SURE
            surely_1 = llrs[bit] < -_SURE
            ratio = select(surely_1, 1.0, sum_0) / select(surely_0, 1.0, sum_1)
            llrs[bit] = log(ratio) + select(surely_0 | surely_1, llrs[bit], 0.0)

    def kernel(block: int, target: Floats, sending: Sending, modem: Modem) -> None:
        y = vectors(target, np.float32)
        sent = bit_row(sending.sent, sending.n, block)
        frames = consecutive(sending.first_frame + BLOCK * block)
        key = sending.key
        is_given = sending.given.length > 0
        inputs = given_inputs(sending, block)
        parts = modem.parts
        y_per_llr = modem.y_per_llr
        metrics = on_stack(count, y)
        llrs = on_stack(bits, y)
        masks = scalars(on_stack(1, np.int64), np.int64)  # for each bit of a part, the frames in which it is 1
        for i in range(sending.n):
            y[i] = 0.0
        a = splat(1.0, y)
        next_gain = 0 if modem.gains else modem.symbols  # the symbol at which it is drawn
        for t in range(modem.symbols):
            if is_given:
                real_noise, imaginary_noise, a, filling = _given(modem, inputs, t, 2 if planar else parts)
            else:
                first, second, fading, filling = philox(key, t, NOISE, frames)
                real_noise, imaginary_noise = gaussian_pair(first, second)
                if t == next_gain:
                    a = _amplitude(fading)
                    next_gain += modem.coherence
            for part in range(parts):
                columns = modem.order + (t * bits * parts + part)
                for bit in range(bits):
                    i = columns[bit * parts]
                    if i == _FILLING:
                        masks[bit] = (filling & (1 << (bit * parts + part))) > 0
                    else:
                        masks[bit] = sent[i]
                # The received value is r, or r + jq where the points lie in a plane.
                r = fma(a, point(modem.real, metrics, masks), imaginary_noise if part else real_noise)
                q = fma(a, point(modem.imaginary, metrics, masks), imaginary_noise) if planar else r
                for label in range(count):
                    c = a * modem.real[label]
                    if bits == _8PSK_BITS and planar:  # all points have the same energy, so its term drops out too
                        metrics[label] = c * r + a * modem.imaginary[label] * q
                    elif planar:
                        s = a * modem.imaginary[label]
                        metrics[label] = fma(c, fma(c, -0.5, r), s * fma(s, -0.5, q))
                    else:
                        metrics[label] = c * fma(c, -0.5, r)
                demap(metrics, llrs, modem.exact)
                for bit in range(bits):
                    i = columns[bit * parts]
                    if i != _FILLING:
                        y[i] = fma(llrs[bit], y_per_llr, y[i])  # the LLRs of a repeated bit add

    return Kernel(kernel, f"modem_{bits}" + "_planar" * planar)


def modem_source(channel: SymbolChannel, order: np.ndarray, llr_scale: float, sending: Sending) -> Call:
    """`order` is what `bit_order` returns."""
    shape = channel.constellation
    points = shape.points / channel.deviation
    symbols = len(order) // (shape.parts * shape.bits)
    modem = Modem(
        symbols=symbols,
        parts=shape.parts,
        order=order,
        real=points.real.astype(np.float32),
        imaginary=points.imag.astype(np.float32),
        gains=channel.gains(symbols),
        coherence=channel.coherence,
        exact=channel.exact,
        y_per_llr=1 / llr_scale,
    )
    return kernel_for(shape.bits, shape.planar).bind(sending, modem, leading=2)
