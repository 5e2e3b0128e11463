"""A decoder's parameters, declared once. Configs are checked against the declaration, and kernels take it as a record.

class GdbfParams(Parameters):
    max_iterations: int = flip_limit()
    mode: Literal["single", "multi"] = param("single", "flip one bit at a time, or begin with several")
"""

import math
import typing
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from crbfsim import values
from crbfsim.codes.code import Code
from crbfsim.errors import InputError, choose, located
from crbfsim.native.records import Floats, fields_of

Params = dict[str, Any]
MAX_ITERATIONS = 10_000_000


@dataclass(frozen=True)
class Formula:
    """A default that depends on the code, or on other parameters. It sees no later `Formula`'s value."""

    text: str
    compute: Callable[[Code, Params], Any]

    def __str__(self) -> str:
        return self.text


class Numbers(NamedTuple):
    """The type of a parameter whose value is a list of numbers, and how a kernel sees it."""

    length: int
    entries: Floats


@dataclass(frozen=True)
class Param:
    """The declaration of one parameter."""

    name: str
    kind: type
    default: Any = field(hash=False)
    help: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    tuned: bool = False  # `tune` varies it unless told otherwise
    costly: bool = False  # a higher value is never worse but far slower, so `tune` keeps to its first range
    spread: float | None = None  # how far either side of the default `tune` first looks; half of it if None
    grain: float = 0  # every value is a multiple of this
    neutral: bool = False  # its default is how the decoder behaved without it, and is no part of a curve's identity
    at_limit: bool = False  # it acts on the output at the iteration limit, and so is no part of a trace

    def check(self, value: Any) -> Any:
        with located(self.name):
            if self.choices:
                return choose(value, self.choices, "value")
            if self.kind is list:
                return values.number_list(value, self.low, self.high)
            if self.grain and values.number(value, self.low, self.high) % self.grain:
                raise InputError(f"must be a multiple of {self.grain:g}, not {value}")
            if self.kind is int:
                return values.whole_number(value, self.low, self.high)
            if self.kind is float:
                return values.number(value, self.low, self.high)
            if self.kind is bool:
                return values.switch(value)
            return values.text(value)

    def as_sweep(self, value: Any) -> Any:
        """In a config a list is a sweep, but where one value is a list, only a list of lists is."""
        nested = isinstance(value, list) and value and all(isinstance(item, list) for item in value)
        return [value] if self.kind is list and not nested else value


def param(default: Any, help: str, low: float = -math.inf, high: float = math.inf, **traits: Any) -> Any:
    """A field of `Parameters`, which gives it its name and type. The `traits` are those of `Param`."""
    return Param(name="", kind=object, default=default, help=help, low=low, high=high, **traits)


class Parameters:
    """A subclass declares parameters, and an instance holds their values. The field `lambda_` is the key `lambda`."""

    def __init__(self, **given: Any) -> None:
        fields = {name.removesuffix("_"): name for name in fields_of(type(self))}
        wrong = given.keys() ^ fields.keys()
        if wrong:
            raise TypeError(f"{type(self).__name__} lacks or does not know {', '.join(sorted(wrong))}")
        for name, value in given.items():
            if isinstance(value, list):
                value = Numbers(len(value), np.array(value, np.float32))
            setattr(self, fields[name], value)

    @classmethod
    def declared(cls) -> tuple[Param, ...]:
        found = []
        for name, kind in fields_of(cls).items():
            choices = typing.get_args(kind)
            if choices:
                kind = str
            elif kind is Numbers:
                kind = list
            found.append(replace(getattr(cls, name), name=name.removesuffix("_"), kind=kind, choices=choices))
        return tuple(found)


def iteration_limit(default: int | Formula) -> Any:
    return Param("max_iterations", int, default, help="the iteration limit", low=0, high=MAX_ITERATIONS)


def early_stopping() -> Any:
    return param(True, "stop once all checks are satisfied; otherwise run every iteration", neutral=True)


def enough_flips(code: Code) -> int:
    """A number of single flips that can correct a tenth of the bits."""
    return max(100, code.n // 10)


def flip_limit() -> Any:
    """The iteration limit of a decoder that flips one bit in each."""
    return iteration_limit(Formula("max(100, n/10)", lambda code, _: enough_flips(code)))


def degree_formula(code: Code, *, factor: float, power: float) -> float:
    """`factor` times a power of the mean column weight d_v, to three figures."""
    d_v = max(1.0, code.graph.edges / code.n)
    return float(f"{factor * d_v**power:.3g}")
