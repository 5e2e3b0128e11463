"""Names that give a rate in place of k, such as dvb-s2-64800-1/2. They lead to a hint, so that a code has one name."""

import re
from fractions import Fraction
from typing import NamedTuple

from crbfsim.codes.standards.family import FIRST_TRANSMISSION, Size
from crbfsim.codes.standards.names import FAMILIES, MOST_HINTS, family_named, hyphenated, nearest, parse

_FRAMES = {"normal": 64800, "short": 16200}  # DVB's words for its lengths
_LENGTH = rf"(?:-?[nk]?([0-9]{{2,12}}|{'|'.join(_FRAMES)}))?"
_RATE = (
    r"(?:rate|r)?-?(?:([0-9]{1,4})[/:]([0-9]{1,4})|([0-9]{1,2})-([0-9]{1,2})|(0?\.[0-9]{1,9}))"  # 1/2, 1_2 or 0.5
    r"|(?:rate|r)-?([0-9])([0-9]{1,2})"  # r12
)
_REST = re.compile(rf"{_LENGTH}(?:-k?[0-9]{{3,12}})?-(?:{_RATE})(?![0-9]){_LENGTH}-?([ab]|(?:bg|z)[-0-9z]+)?")
_SAME_RATE = 0.007  # so 0.66 and 0.67 are both 2/3, but 0.89 is not 9/10


class ByRate(NamedTuple):
    family: str
    length: int | None
    rate: Fraction
    variant: str


def _length(text: str | None) -> int | None:
    return int(_FRAMES.get(text, text)) if text else None


def parse_rate(name: str) -> ByRate | None:
    """The parts of a name of the form family-n-rate, where n may be missing or come last."""
    by_size = parse(name)
    if by_size and FAMILIES[by_size[0]].any_size:  # 5g-nr-20-40 is a size, the wrong way round
        return None
    name = hyphenated(name)
    for cut in re.finditer("-", name):
        parts = _REST.fullmatch(name, cut.start())
        family = parts and family_named(name[: cut.start()])
        if not parts or not family:
            continue
        length_before, *numbers, length_after, variant = parts.groups()
        numerator, *rest = (Fraction(number) for number in numbers if number)
        denominator = rest[0] if rest else Fraction(1)  # a decimal has none
        if 0 < numerator < denominator:
            return ByRate(family, _length(length_before or length_after), numerator / denominator, variant or "")
    return None


def _members_meant(wanted: ByRate) -> list[Size]:
    """A nominal rate goes before the true one. The length is n, or else k, by which CCSDS lists its codes."""
    members = FAMILIES[wanted.family].members()
    true = {size: Fraction(size.k, size.n) for size in members}
    nominal = {size: member.nominal_rate or true[size] for size, member in members.items()}
    for rates in nominal, true:
        sizes = [size for size in members if abs(rates[size] - wanted.rate) < _SAME_RATE]
        sizes = [size for size in sizes if size.variant == wanted.variant] or sizes
        by_n = [size for size in sizes if wanted.length in (None, size.n)]
        by_k = [size for size in sizes if wanted.length == size.k]
        if by_n or by_k:
            return by_n or by_k
    return []


def advice(wanted: ByRate) -> str:
    """The name to write instead."""
    family = FAMILIES[wanted.family]
    n = wanted.length or family.example.n
    size = Size(n, round(n * wanted.rate), wanted.variant)
    if family.any_size:
        family.any_size(size, FIRST_TRANSMISSION)  # which names the nearest, if there is no such code
        return f"write {wanted.family}-{size}"
    if meant := _members_meant(wanted):
        others = f" (all: crbfsim list codes {wanted.family})" if len(meant) > MOST_HINTS else ""
        return "write " + " or ".join(f"{wanted.family}-{each}" for each in meant[:MOST_HINTS]) + others
    lacking = (each for each in family.not_built if each.n == n and abs(each.k / n - wanted.rate) < _SAME_RATE)
    return nearest(wanted.family, next(lacking, size))
