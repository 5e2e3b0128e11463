"""Functions of arrays that give the same bits on every machine, as NumPy's own `exp` and `log` do not.

    exp(x) = 2^k sum_j r^j / j!                        with x = k ln 2 + r
    log(x) = k ln 2 + 2 sum_j t^(2j + 1) / (2j + 1)    with x = 2^k (1 + t) / (1 - t)

The series are 4.2.1 and 4.1.27 of Abramowitz and Stegun. Both are cut where they are good to 1e-12.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from crbfsim.native.jit import compiled

_LN2 = 0.6931471805599453
_SQRT_HALF = math.sqrt(0.5)
_LARGEST_EXPONENT = 700.0  # whose power of e a float64 still holds
_EXP_DEGREE = 10
_LOG_DEGREE = 15
_MANTISSA_BITS = 53  # of a float64, with the leading 1 that is not stored
_EXPONENT_BIAS = 1023
_LOG_OF_NOTHING = -1e9


@compiled
def _exp_in_place(values: np.ndarray) -> None:
    for i in range(len(values)):
        x = min(max(values[i], -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
        k = np.rint(x / _LN2)
        r = x - k * _LN2
        series = 1.0
        for power in range(_EXP_DEGREE, 0, -1):
            series = 1 + series * r / power
        two_to_the_k = np.int64((int(k) + _EXPONENT_BIAS) << (_MANTISSA_BITS - 1)).view(np.float64)
        values[i] = series * two_to_the_k


@compiled
def _log_in_place(values: np.ndarray) -> None:
    for i, x in enumerate(values):
        fraction, k = math.frexp(x * _SQRT_HALF)
        t = (fraction - _SQRT_HALF) / (fraction + _SQRT_HALF)
        series = 0.0
        for power in range(_LOG_DEGREE, 0, -2):
            series = 1 / power + series * t * t
        values[i] = 2 * t * series + k * _LN2


def _of_each(in_place: Callable[[np.ndarray], None], x: Any) -> Any:
    values = np.array(x, np.float64, order="C")
    in_place(values.reshape(-1))
    return values[()]  # which is a number if x is


def exp(x: Any) -> Any:
    """It saturates at e^700 and e^-700."""
    return _of_each(_exp_in_place, x)


def log(x: Any) -> Any:
    """For positive x."""
    return _of_each(_log_in_place, x)


def uniforms(key: int, count: int) -> np.ndarray:
    """In [0, 1), from the generator's raw stream, which NumPy promises to keep."""
    words = np.random.PCG64(key % 2**64).random_raw(count)
    return (words >> np.uint64(64 - _MANTISSA_BITS)) * 2.0**-_MANTISSA_BITS


def inverse_cdf(weights: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The index on which each of the `places` in [0, 1) falls, if the weights are laid end to end."""
    ends = np.cumsum(weights)
    return np.minimum(np.searchsorted(ends, places * ends[-1], side="right"), len(ends) - 1)


def systematic_resample(weights: np.ndarray, count: int, key: int) -> np.ndarray:
    """`count` indices, each as often as its share of the weight says, to within 1 (Kitagawa, 1996)."""
    return inverse_cdf(weights, (np.arange(count) + uniforms(key, 1)) / count)


def log_sum_exp(terms: np.ndarray) -> np.ndarray:
    """ln sum exp, along the last axis."""
    largest = terms.max(axis=-1)
    return largest + log(exp(terms - largest[..., None]).sum(axis=-1))


@functools.lru_cache(maxsize=4)
def _log_factorials(n: int) -> np.ndarray:
    return np.concatenate([[0.0], np.cumsum(log(np.arange(1, n + 1)))])


def log_choose(n: Any, k: Any, largest_n: int) -> np.ndarray:
    """ln of the binomial coefficient. Where that is 0, it is a number so low that its `exp` adds nothing to a sum."""
    table = _log_factorials(largest_n)
    within = np.clip(k, 0, n)
    return np.where(within == k, table[n] - table[within] - table[n - within], _LOG_OF_NOTHING)
