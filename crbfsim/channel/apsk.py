"""DVB-S2's amplitude and phase-shift keying (APSK): ETSI EN 302 307-1, 5.4.3 and 5.4.4."""

import itertools
from fractions import Fraction
from typing import Any

from crbfsim import values
from crbfsim.errors import InputError

# The ring of each label, counted from the innermost, and its phase in degrees.
POINTS = {
    4: (
        (1, 45), (1, -45), (1, 135), (1, -135), (1, 15), (1, -15), (1, 165), (1, -165),
        (1, 75), (1, -75), (1, 105), (1, -105), (0, 45), (0, -45), (0, 135), (0, -135),
    ),
    5: (
        (1, 45), (1, 75), (1, -45), (1, -75), (1, 135), (1, 105), (1, -135), (1, -105),
        (2, 22.5), (2, 67.5), (2, -45), (2, -90), (2, 135), (2, 90), (2, -157.5), (2, -112.5),
        (1, 15), (0, 45), (1, -15), (0, -45), (1, 165), (0, 135), (1, -165), (0, -135),
        (2, 0), (2, 45), (2, -22.5), (2, -67.5), (2, 157.5), (2, 112.5), (2, 180), (2, -135),
    ),
}  # fmt: skip

# The radii of the outer rings over that of the innermost, by the code's nominal rate (Tables 9 and 10).
_RATIOS: dict[str, dict[str, tuple[float, ...]]] = {
    "16apsk": {"2/3": (3.15,), "3/4": (2.85,), "4/5": (2.75,), "5/6": (2.7,), "8/9": (2.6,), "9/10": (2.57,)},
    "32apsk": {"3/4": (2.84, 5.27), "4/5": (2.72, 4.87), "5/6": (2.64, 4.64), "8/9": (2.54, 4.33), "9/10": (2.53, 4.3)},
}
_LARGEST_RATIO = 100


def checked_ratios(given: Any) -> tuple[float, ...]:
    """A number or a list, also as the text of an option or of a cell."""
    ratios = tuple(values.number_list(given, 1, _LARGEST_RATIO))
    if not all(inner < outer for inner, outer in itertools.pairwise((1, *ratios))):
        raise InputError(f"must be above 1 and rise, since each is a radius over the innermost one, not {list(ratios)}")
    return ratios


def ratios_for(modulation: str, given: tuple[float, ...] | None, code: Any) -> tuple[float, ...] | None:
    """Those that were given, or else the standard's for the code's rate."""
    if modulation not in _RATIOS:
        if given is not None:
            raise InputError(f"has no meaning with {modulation}, only with {' and '.join(_RATIOS)}")
        return None
    by_rate = _RATIOS[modulation]
    example = list(by_rate["3/4"])
    if given is not None:
        if len(given) != len(example):
            raise InputError(f"{modulation} takes one for each outer ring, such as {example}, not {list(given)}")
        return given
    rate = str(code.nominal_rate or Fraction(code.k, len(code.sent_bits)))
    if rate not in by_rate:
        raise InputError(
            f"DVB-S2 has {modulation} only at the rates {', '.join(by_rate)}, and {code.name} has the rate {rate}; "
            f"give your own, such as {example}"
        )
    return by_rate[rate]
