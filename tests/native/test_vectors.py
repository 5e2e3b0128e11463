import numba
import numpy as np
import pytest

from crbfsim.channel.philox import gaussian_pair
from crbfsim.native import vecmath
from crbfsim.native.pointers import vectors
from crbfsim.native.simd import look_up
from tests.channel import twins


def apply(function, *arrays):
    """A function from two vectors to two, over two arrays."""
    like = arrays[0].dtype.type

    @numba.njit
    def each(a, b, out):
        first, second = vectors(out[0].ctypes.data, np.float32), vectors(out[1].ctypes.data, np.float32)
        for v in range(len(a) // 16):
            first[v], second[v] = function(vectors(a.ctypes.data, like)[v], vectors(b.ctypes.data, like)[v])

    each(*arrays, out := np.empty((2, len(arrays[0])), np.float32))
    return out


def test_log_and_exp():
    x, t = np.geomspace(1e-37, 1e37, 64_000, dtype=np.float32), np.linspace(-86, 86, 64_000, dtype=np.float32)
    log, exp = apply(numba.njit(lambda a, b: (vecmath.log(a), vecmath.exp(b))), x, t)
    assert np.allclose(log, np.log(x.astype(float)), rtol=2e-7, atol=1e-7)
    assert np.allclose(exp, np.exp(t.astype(float)), rtol=2e-7, atol=0)


@pytest.mark.parametrize("element", [np.int8, np.int16])
def test_looking_up_a_table_of_two_vectors(element):
    @numba.njit
    def in_place(table, indices):
        halves, index = vectors(table.ctypes.data, element), vectors(indices.ctypes.data, element)
        for v in range(2):
            index[v] = look_up((halves[0], halves[1]), index[v])

    length = 128 // np.dtype(element).itemsize
    table = np.random.default_rng(1).integers(-128, 128, length, element)
    indices = np.random.default_rng(2).permutation(length).astype(element)
    expected = table[indices]
    in_place(table, indices)
    assert np.array_equal(indices, expected)


def test_the_gaussian_tail_is_right_down_to_the_rarest_draw():
    first = np.rint(np.geomspace(1, 2**31, 1600) - 1).astype(np.uint32)
    second = np.random.default_rng(1).integers(0, 2**32, 1600, np.uint32)
    first[-1], second[0] = 2**32 - 1, 0
    pair = apply(gaussian_pair, first, second)
    assert np.allclose(pair[:, :-1], np.array(twins.box_muller(first, second))[:, :-1], atol=3e-6)
    assert pair[0, 0] > 7.5 and (abs(pair[:, -1]) < 1e-3).all()
