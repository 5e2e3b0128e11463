"""The channels: BPSK over AWGN, and the binary symmetric channel. Bit 0 is sent as +1."""

import math
from dataclasses import dataclass
from typing import Any

from crbfsim import values

AXES = {"awgn": "ebn0_db", "bsc": "crossover"}  # what sets the points of each channel
LIMITS = {"awgn": (-100.0, 100.0), "bsc": (1e-7, 0.5)}  # a 32-bit draw resolves 1e-7 to one part in 1,000


@dataclass(frozen=True)
class Channel:
    """One point: Eb/N0 in dB for "awgn", the crossover probability for "bsc"."""

    kind: str
    value: float

    def __str__(self) -> str:
        return f"{self.value:g} dB" if self.kind == "awgn" else f"p = {self.value:g}"

    @property
    def quality(self) -> float:
        """Rises as the channel gets better, in dB or the like. Curves run in this order."""
        return self.value if self.kind == "awgn" else -10 * math.log10(self.value)

    def noise(self, rate: float) -> "Noise":
        if self.kind == "bsc":
            return Noise.of_crossover(self.value)
        return Noise.of_sigma(math.sqrt(1 / (2 * rate * 10 ** (self.value / 10))))

    def uncoded_ber(self) -> float:
        return self.value if self.kind == "bsc" else 0.5 * math.erfc(math.sqrt(10 ** (self.value / 10)))


def channel_at(kind: str, value: Any) -> Channel:
    """A checked point. It keeps 12 figures, so that 0.30000000000000004 and 0.3 are the same."""
    return Channel(kind, float(f"{round(values.number(value, *LIMITS[kind]), 15):.12g}") + 0.0)


def channel_of_quality(kind: str, quality: float) -> Channel:
    return Channel(kind, quality if kind == "awgn" else 10 ** (-quality / 10))


@dataclass(frozen=True)
class Noise:
    """What a decoder may know of the channel. The LLR of a received value y is `llr_scale * y`."""

    sigma: float | None = None
    llr_scale: float | None = None

    @staticmethod
    def of_sigma(sigma: float) -> "Noise":
        return Noise(sigma, 2 / sigma**2)

    @staticmethod
    def of_crossover(p: float) -> "Noise":
        return Noise(None, math.log((1 - p) / p))
