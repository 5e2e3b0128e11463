"""What every channel is. Bit 0 is sent as +1.

Results are read without Numba and `--help` starts without NumPy, so a channel imports its kernel's parts late.
"""

import functools
import math
import struct
from collections.abc import Callable
from dataclasses import Field, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

from crbfsim import values
from crbfsim.errors import InputError, choose

if TYPE_CHECKING:
    from crbfsim.channel.constellations import SymbolChannel
    from crbfsim.channel.kernels import Sending
    from crbfsim.codes.code import Code
    from crbfsim.native.kernel import Call

_KEPT_FIGURES = 12  # of a point, so that 0.30000000000000004 and 0.3 are the same one
_KEPT_DECIMALS = 15  # of a point that can be counted, so that a level of 1e-16 dB is 0 dB
_SHIFTED_DECIMALS = 9  # of a point on another axis: fewer than were kept, so that a round value comes back round
_ROUND_FIGURES = 4  # of a round point: decimals of a level in dB, or figures of a probability
_SEARCHED_FIGURES = 3  # of a point that a search chooses
_FLOAT32_DB = 3e-5  # how far a float32 `arange` of levels strays from its round values
_FLOAT32_SHARE = 1e-5  # and one of probabilities, as a share of them


@dataclass(frozen=True)
class Noise:
    """What a decoder may know of the channel. The LLR of a received value y is `llr_scale * y`."""

    sigma: float | None = None
    llr_scale: float | None = None
    erases: bool = False  # some y are 0, and say nothing of their bit

    @staticmethod
    def of_sigma(sigma: float) -> "Noise":
        return Noise(sigma, 2 / sigma**2)


@dataclass(frozen=True)
class Information:
    """The moments of the information density of one bit sent, in bits: the capacity and the dispersion."""

    mean: float
    variance: float
    bits_per_use: int = 1  # of the channel
    log_term: float = 0.5  # the factor of log2(uses) in the normal approximation


def _fits_float32(number: float) -> bool:
    return struct.unpack("f", struct.pack("f", number))[0] == number


@dataclass(frozen=True)
class Axis:
    """What sets the points of a channel: a level in dB, or the probability of a fault."""

    name: str  # the key in configs, and the field in results
    flags: tuple[str, ...]  # on the command line
    heading: str  # in tables
    label: str  # in figures, where it may hold maths
    limits: tuple[float, float]
    search: tuple[float, float, float]  # the lowest, the first and the highest quality that a search tries
    in_db: bool = False
    least_counted: float = -math.inf  # a point below this can only be estimated

    def quality(self, value: float) -> float:
        """Rises as the channel gets better, in dB or the like. Curves run in this order."""
        return value if self.in_db else -10 * math.log10(value)

    def value(self, quality: float) -> float:
        return quality if self.in_db else 10 ** (-quality / 10)

    def shown(self, value: float) -> str:
        return f"{value:g} dB" if self.in_db else f"p = {value:g}"

    def checked(self, value: Any) -> float:
        """A user's value as a point of this axis, without its rounding errors."""
        number = values.number(value, *self.limits)
        rounded = number if number < self.least_counted else round(number, _KEPT_DECIMALS)
        kept = float(f"{rounded:.{_KEPT_FIGURES}g}")
        if kept != number and _fits_float32(number):
            kept = self._meant_by_float32(number, kept)
        return kept + 0.0  # -0.0 and 0.0 are the same point

    def _meant_by_float32(self, number: float, otherwise: float) -> float:
        """The round value within its rounding errors, if there is one: 0.1 for 0.10000000149."""
        if self.in_db:
            rounded = round(number, _ROUND_FIGURES)
            return rounded if abs(rounded - number) < _FLOAT32_DB else otherwise
        rounded = float(f"{number:.{_ROUND_FIGURES}g}")
        is_power_of_two = math.frexp(number)[0] == 0.5
        return rounded if abs(rounded / number - 1) < _FLOAT32_SHARE and not is_power_of_two else otherwise


@dataclass(frozen=True)
class Faults:
    """Each bit sent has one input, which is 1 if the bit is flipped or erased, and otherwise 0."""

    probability: float
    channel: "Channel"  # whose source turns the inputs into y, whatever its own probability


@dataclass(frozen=True)
class Symbols:
    """Each symbol has Gaussian inputs: its noise in units of `symbol_channel.deviation`, and its gain if it fades.

    A frame's inputs are the noise of all symbols, then the two dimensions of each gain, which symbols may share, and
    last one input whose low bits fill an incomplete symbol. The gain's amplitude is the root of the mean square of its
    two inputs.
    """

    symbol_channel: "SymbolChannel"
    order: Any  # the column of each bit of each symbol, or -1 for a filling bit
    level: float  # the deviation of the noise inputs at this point
    channel: "Channel"  # whose source turns the inputs into y; the same at every point, if y does not depend on that


def setting(neutral: Any, check: Callable[[Any], Any], *, kind: Any, shown: str, unless_given: Any = None) -> Any:
    """A property of a channel, and a key of [channel].

    Args:
        neutral: The value at which the channel is as it was without the property. It is usually the default too.
        check: Turns what a user gives into a value that can be hashed.
        kind: Of its field in a point.
        shown: In `--help`.
    """
    metadata = {"check": check, "kind": kind | None, "shown": shown, "unless_given": unless_given or neutral}
    return field(default=neutral, metadata=metadata)


def choice(what: str, *options: str, unless_given: str | None = None) -> Any:
    """A `setting` that is one of some words, of which the first is neutral."""
    check = functools.partial(choose, known=options, what=what)
    return setting(options[0], check, kind=str, shown="|".join(options), unless_given=unless_given)


def property_fields(channel: "type[Channel]") -> list[Field[Any]]:
    """The fields of a channel that were made by `setting`."""
    return [each for each in fields(channel) if "check" in each.metadata]


@dataclass(frozen=True)
class Channel:
    """One point of a channel. A subclass adds its properties as fields, each a `setting` or a `choice`.

    A property at its neutral value is no part of a curve's identity, so a new one leaves stored curves alone.
    """

    value: float = math.nan  # on the axis

    kind: ClassVar[str]
    title: ClassVar[str]  # in messages
    axis: ClassVar[Axis]
    other_axes: ClassVar[tuple[Axis, ...]] = ()  # on which a user may give and see the same points

    def __str__(self) -> str:
        """A level that was given on another axis is not round, and is named so that it cannot be taken for that."""
        if self.other_axes and self.value != round(self.value, _ROUND_FIGURES):
            return f"{self.axis.heading.split()[0]} {self.axis.shown(self.value)}"
        return self.axis.shown(self.value)

    def at(self, value: Any) -> Self:
        """The same channel at another point, which is checked."""
        return replace(self, value=self.axis.checked(value))

    def near(self, quality: float) -> Self:
        """The same channel at a round point of about this quality, as a search would name it."""
        return self.at(float(f"{self.axis.value(quality):.{_SEARCHED_FIGURES}g}"))

    def shift(self, axis: Axis, rate: float) -> float:
        """What a point gains from the channel's own axis to another."""
        return 0.0

    def on(self, axis: Axis, value: Any, rate: float) -> Self:
        """The point that has this value on any of the channel's axes."""
        return self.at(axis.checked(value) - self.shift(axis, rate))

    def position(self, axis: Axis, rate: float) -> float:
        """This point's value on any of the channel's axes."""
        if axis is self.axis:
            return self.value
        return round(self.value + self.shift(axis, rate), _SHIFTED_DECIMALS) + 0.0

    def fitted_to(self, code: "Code") -> Self:
        """Settle the properties that depend on the code."""
        return self

    @property
    def quality(self) -> float:
        return self.axis.quality(self.value)

    @property
    def properties(self) -> dict[str, Any]:
        """The properties that are not at their neutral value."""
        neutral = {each.name: each.default for each in property_fields(type(self))}
        return {name: getattr(self, name) for name in neutral if getattr(self, name) != neutral[name]}

    @property
    def fields(self) -> dict[str, Any]:
        """All its properties, as a point has them."""
        own = {each.name: getattr(self, each.name) for each in property_fields(type(self))}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in own.items()}

    @property
    def is_memoryless(self) -> bool:
        """Whether each symbol meets the channel anew, as capacity and the normal approximation suppose."""
        return True

    @property
    def summary(self) -> str:
        """What a figure's title must say of the channel, beyond what its axis does."""
        return ""

    @property
    def by_symbol(self) -> bool:
        """Whether the source goes through `code.sent_bits`. Otherwise it sends each column once, by itself."""
        return False

    @property
    def against_zero_word(self) -> str | None:
        """Why the all-zero codeword would give a wrong curve, if it would."""
        return None

    @property
    def countable(self) -> bool:
        return not self.value < self.axis.least_counted

    def require_countable(self) -> None:
        if not self.countable:
            limit = f"must be at least {self.axis.least_counted:g} to be counted, not {self.value:g}"
            raise InputError(f"{self.axis.name}: {limit}; a run with an [estimate] table goes deeper")

    def inputs(self, code: "Code", hard_decisions: bool) -> "Faults | Symbols":
        """The random inputs of a frame, which an estimator may choose. The decoder may see `hard_decisions` only."""
        raise NotImplementedError

    def noise(self, rate: float) -> Noise:
        raise NotImplementedError

    def uncoded_ber(self) -> float:
        raise NotImplementedError

    def information(self, rate: float) -> Information:
        raise NotImplementedError

    def source(self, code: "Code", sending: "Sending") -> "Call":
        """A kernel `(block, target)` that writes a block's received values, bound to all else that it needs."""
        raise NotImplementedError

    def frame_source(self, code: "Code", sending: "Sending") -> "Call | None":
        """A kernel `(frame, target)` that writes the same values for one frame. Without one, a thread holds a block."""
        return None
