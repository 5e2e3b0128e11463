"""What the Gaussian channels share: a modulation, its demapper and its interleaver, and levels in dB.

Symbols have unit energy, and N0 = 1 / (Eb/N0 * bits per symbol * R). A decoder reads y = LLR / `llr_scale`, where
`llr_scale` is the mean of the LLR times the sign sent. For BPSK on AWGN that y is the received value itself.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

from crbfsim.channel import apsk
from crbfsim.channel.model import Axis, Channel, Faults, Information, Noise, Symbols, choice, setting
from crbfsim.errors import InputError, located

if TYPE_CHECKING:
    from crbfsim.channel.constellations import SymbolChannel

EBN0 = Axis(
    name="ebn0_db",
    flags=("--ebn0", "--ebn0-db"),
    heading="Eb/N0 (dB)",
    label="$E_b/N_0$ (dB)",
    limits=(-100.0, 100.0),
    search=(-10, 3, 40),
    in_db=True,
)
ESN0 = replace(EBN0, name="esn0_db", flags=("--esn0", "--esn0-db"), heading="Es/N0 (dB)", label="$E_s/N_0$ (dB)")
BITS_PER_SYMBOL = {
    "bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10, "4096qam": 12,
    "16apsk": 4, "32apsk": 5,
}  # fmt: skip
_SCALE_FIGURES = 4  # that `llr_scale` keeps of a quadrature, so that every machine agrees on it


@dataclass(frozen=True)
class Link(Channel):
    modulation: str = choice("modulation", *BITS_PER_SYMBOL)
    demapper: str = choice("demapper", "exact", "max-log")
    interleaver: str = choice("interleaver", "none", "standard", "random", unless_given="standard")
    ring_ratios: tuple[float, ...] | None = setting(None, apsk.checked_ratios, kind=list[float], shown="R[,R]")

    axis = EBN0
    other_axes = (ESN0,)
    fades: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if isinstance(self.ring_ratios, list):  # as JSON and points have it
            object.__setattr__(self, "ring_ratios", tuple(self.ring_ratios))

    @property
    def bits_per_symbol(self) -> int:
        return BITS_PER_SYMBOL[self.modulation]

    @property
    def by_symbol(self) -> bool:
        """Without fading, Gray QPSK is two BPSK channels."""
        return self.fades or self.bits_per_symbol > 2

    @property
    def against_zero_word(self) -> str | None:
        return f"{self.modulation} does not treat all bit patterns alike" if self.bits_per_symbol > 2 else None

    @property
    def summary(self) -> str:
        name = self.modulation.upper().replace("8PSK", "8-PSK").replace("QAM", "-QAM")
        if self.fades:
            return f"{name}, {self.title}"
        return name if self.bits_per_symbol > 1 else ""

    def shift(self, axis: Axis, rate: float) -> float:
        return 10 * math.log10(rate * self.bits_per_symbol) if axis is ESN0 else 0.0

    def fitted_to(self, code: Any) -> Self:
        """Name the code's own interleaver in place of "standard", and reset properties that make no difference."""
        from crbfsim.channel.modem import bit_order, for_each

        own = (code.interleaver or "none") if self.interleaver == "standard" else self.interleaver
        length = len(code.sent_bits) // code.transmissions
        if code.transmissions > 1 and self.by_symbol and length % self.bits_per_symbol:
            raise InputError(
                f"each transmission must fill whole symbols, but {length:,} bits are not a multiple of "
                f"{self.bits_per_symbol}"
            )
        with located("ring_ratios"):
            ring_ratios = apsk.ratios_for(self.modulation, self.ring_ratios, code)
        fitted = replace(
            self,
            demapper=self.demapper if self.bits_per_symbol > 2 else "exact",
            interleaver=for_each(own, code.transmissions) if self.by_symbol and self.bits_per_symbol > 1 else "none",
            ring_ratios=ring_ratios,
        )
        order = bit_order(code, fitted.interleaver, self.bits_per_symbol)
        in_order = (order[: len(code.sent_bits)] == code.sent_bits).all()
        return replace(fitted, interleaver="none") if in_order else fitted

    def deviation(self, rate: float) -> float:
        """The standard deviation of the noise in each real dimension of a symbol."""
        return math.sqrt(1 / (2 * rate * self.bits_per_symbol * 10 ** (self.value / 10)))

    def _symbol_channel(self, rate: float) -> "SymbolChannel":
        from crbfsim.channel.constellations import SymbolChannel, constellation

        return SymbolChannel(
            constellation=constellation(self.bits_per_symbol, self.ring_ratios),
            deviation=self.deviation(rate),
            fades=self.fades,
            exact=self.demapper == "exact",
        )

    @functools.lru_cache(maxsize=64)  # noqa: B019
    def noise(self, rate: float) -> Noise:  # type: ignore[override]
        """`sigma` is that of the BPSK channel whose LLRs have the same mean."""
        if self.bits_per_symbol <= 2:
            return Noise.of_sigma(replace(self, modulation="bpsk").deviation(rate))
        from crbfsim.channel.constellations import moments

        mean, _ = moments(self._symbol_channel(rate), lambda llr: llr)
        llr_scale = float(f"{mean:.{_SCALE_FIGURES}g}")
        return Noise(sigma=math.sqrt(2 / llr_scale), llr_scale=llr_scale)

    def uncoded_ber(self) -> float:
        from crbfsim.channel.constellations import symbol_decision_ber

        return symbol_decision_ber(self._symbol_channel(rate=1))

    def information(self, rate: float) -> Information:
        from crbfsim.channel.constellations import information_in, moments

        mean, variance = moments(self._symbol_channel(rate)._replace(exact=True), information_in)
        return Information(mean, variance, bits_per_use=self.bits_per_symbol)

    def inputs(self, code: Any, hard_decisions: bool) -> Faults | Symbols:
        from crbfsim.channel.modem import bit_order

        order = bit_order(code, self.interleaver, self.bits_per_symbol)
        return Symbols(self._symbol_channel(code.rate), order, level=1.0, channel=self)

    def source(self, code: Any, sending: Any) -> Any:
        from crbfsim.channel.modem import bit_order, modem_source

        order = bit_order(code, self.interleaver, self.bits_per_symbol)
        llr_scale = self.noise(code.rate).llr_scale or 1
        return modem_source(self._symbol_channel(code.rate), order, llr_scale, sending)
