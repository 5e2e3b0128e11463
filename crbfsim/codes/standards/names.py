"""Finds a standard code by its name, `family-n-k`, or says which names come nearest."""

import math
import re
import warnings
from fractions import Fraction

from crbfsim.codes.standards import ccsds, dvb, ieee, nr, transport
from crbfsim.codes.standards.family import FIRST_TRANSMISSION, Member, Sending, Size
from crbfsim.errors import AssumptionWarning, InputError, fold

FAMILIES = {
    "5g-nr": nr.NR,
    "5g-nr-tb": transport.TRANSPORT_BLOCKS,
    "ieee802.11n": ieee.WIFI,
    "ieee802.16e": ieee.WIMAX,
    "dvb-s2": dvb.DVB_S2,
    "ccsds-ar4ja": ccsds.AR4JA,
    "ccsds-c2": ccsds.C2,
    "ccsds-tc": ccsds.TELECOMMAND,
}
MOST_HINTS = 3  # names that one message suggests

# Other words for a family. They only lead to a hint, so that each code has one name.
_ALSO_CALLED = {
    "5g-nr": "5g|nr|3gpp",
    "ieee802.11n": r"wifi|(ieee)?802\.?11n?",
    "ieee802.16e": r"wimax|(ieee)?802\.?16e?",
    "dvb-s2": "dvb",
    "ccsds-ar4ja": "ar4ja",
    "ccsds-c2": "c2",
}


def family_meant(name: str) -> str | None:
    """The family with whose name, or usual other name, this one starts."""
    starts = {family: re.escape(fold(family)) for family in sorted(FAMILIES, key=len, reverse=True)}
    for family, pattern in [*starts.items(), *_ALSO_CALLED.items()]:
        if re.match(pattern, fold(name)):
            return family
    return None


def family_named(name: str) -> str | None:
    """The family of which this is the whole name, or a usual other name."""
    family = family_meant(name)
    is_whole = family and (fold(name) == fold(family) or re.fullmatch(_ALSO_CALLED.get(family, ""), fold(name)))
    return family if is_whole else None


def parse(name: str) -> tuple[str, Size] | None:
    """The family and size, if the name has that form. Case makes no difference, and `_` or a space may stand for -."""
    parts = re.fullmatch(r"(.+?)-([0-9]{1,12})-([0-9]{1,12})-?([a-z][-a-z0-9]*)?", hyphenated(name))
    if parts:
        for family in FAMILIES:
            if fold(family) == fold(parts[1]):
                return family, Size(n=int(parts[2]), k=int(parts[3]), variant=parts[4] or "")
    return None


def hyphenated(name: str) -> str:
    return "-".join(name.lower().replace("-", " ").replace("_", " ").split())


def _distance(a: Size, b: Size) -> float:
    """In length and in rate, as ratios."""
    log_length_ratio = math.log((a.n + 1) / (b.n + 1))
    log_rate_ratio = math.log((a.k + 1) / (b.k + 1)) - log_length_ratio
    return abs(log_length_ratio) + abs(log_rate_ratio)


def nearest(family: str, size: Size) -> str:
    """What to take for a size that a family of fixed sizes lacks."""
    size = Size(n=max(size.n, size.k), k=min(size.n, size.k))
    if size in FAMILIES[family].not_built:
        return FAMILIES[family].not_built[size]
    members = FAMILIES[family].members()
    rate = Fraction(size.k, size.n or 1)
    nominal = [other for other, member in members.items() if (other.n, member.nominal_rate) == (size.n, rate)]
    ranked = sorted(members, key=lambda other: (other not in nominal, _distance(other, size)))
    cause = "no such code is built in"
    if nominal and nominal[0].k != size.k:
        cause = f"the standard's code of this length and the nominal rate {rate} has k = {nominal[0].k}"
    names = ", ".join(f"{family}-{other}" for other in ranked[:MOST_HINTS])
    return f"{cause}; nearest: {names} (all: crbfsim list codes {family})"


def _member(family: str, size: Size, sending: Sending) -> tuple[Size, Member]:
    if any_size := FAMILIES[family].any_size:
        return size, any_size(size, sending)
    members = FAMILIES[family].members()
    if size in members:
        return size, members[size]
    first = size._replace(variant="a")
    if not size.variant and first in members:
        note = "the standard has two such codes, and this is A; end the name with -a or -b to choose"
        return first, members[first]._replace(note=note)
    raise InputError(nearest(family, size))


def find(family: str, size: Size, sending: Sending = FIRST_TRANSMISSION) -> tuple[Size, Member]:
    found, member = _member(family, size, sending)
    if member.note:
        warnings.warn(f"{family}-{size}: {member.note}", AssumptionWarning, stacklevel=4)
    return found, member
