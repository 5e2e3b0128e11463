"""Flat Rayleigh fading: a complex Gaussian gain of unit mean power, which the receiver knows.

Each run of `coherence` symbols has a gain of its own.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from crbfsim import values
from crbfsim.channel.link import Link
from crbfsim.channel.model import setting
from crbfsim.errors import InputError

if TYPE_CHECKING:
    from crbfsim.channel.constellations import SymbolChannel

FRAME = "frame"
_WHOLE_FRAME = 2**31 - 1  # symbols, which is more than any frame has


def _checked_coherence(given: Any) -> int | str:
    value = values.parse_value(given.strip().lower()) if isinstance(given, str) else given
    if isinstance(value, str) and value != FRAME:
        raise InputError(f'must be a number of symbols, or "{FRAME}", not {given!r}')
    return value if isinstance(value, str) else values.whole_number(value, 1)


@dataclass(frozen=True)
class Rayleigh(Link):
    coherence: int | str = setting(1, _checked_coherence, kind=int | str, shown=f"SYMBOLS|{FRAME}")

    kind = "rayleigh"
    title = "Rayleigh fading"
    fades = True

    @property
    def is_memoryless(self) -> bool:
        return self.coherence == 1

    @property
    def summary(self) -> str:
        if self.is_memoryless:
            return super().summary
        shared_by = "a frame" if self.coherence == FRAME else f"{self.coherence} symbols"
        return f"{super().summary}, one gain for {shared_by}"

    def fitted_to(self, code: Any) -> Self:
        """A user's "frame" is one transmission. From here on it is all of them, and a number is fewer symbols."""
        symbols = -(-len(code.sent_bits) // self.bits_per_symbol)
        coherence = symbols // code.transmissions if isinstance(self.coherence, str) else self.coherence
        return replace(super().fitted_to(code), coherence=FRAME if coherence >= symbols > 1 else coherence)

    def _symbol_channel(self, rate: float) -> "SymbolChannel":
        coherence = _WHOLE_FRAME if isinstance(self.coherence, str) else self.coherence
        return super()._symbol_channel(rate)._replace(coherence=coherence)
