"""Checks on the numbers and switches that users type, wherever they type them."""

import math
import numbers
from typing import Any

from crbfsim.errors import InputError, brief


def _shown(limit: float) -> str:
    return f"{limit:,}" if isinstance(limit, int) and abs(limit) < 10**10 else f"{limit:g}"


def number(value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"must be a number, not {brief(value)}")
    if not abs(value) < 1e300:
        raise InputError(f"must be a finite number, not {brief(value)}")
    if not low <= value <= high:  # type: ignore[operator]
        span = f"at least {_shown(low)}" if high == math.inf else f"from {_shown(low)} to {_shown(high)}"
        raise InputError(f"must be {span}, not {value}")
    return float(value) + 0.0  # -0.0 and 0.0 are the same point


def whole_number(value: Any, low: float = -math.inf, high: float = math.inf) -> int:
    """An integer, or a float such as 1e7 that is one."""
    if not number(value, low, high).is_integer():
        raise InputError(f"must be a whole number, not {value}")
    return int(value)


def switch(value: Any) -> bool:
    if type(value).__name__ != "bool":  # Python's or NumPy's
        raise InputError(f"must be true or false, not {brief(value)}")
    return bool(value)


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"must be text in quotes, not {brief(value)}")
    if "\x00" in value:
        raise InputError("must not hold a NUL character")
    return value
