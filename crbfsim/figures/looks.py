"""How each curve looks.

In one figure no two curves share a colour, nor a shape while shapes last, so the markers alone work in grey. A curve
is never told from another by its fill, since a hollow marker means an estimate.
"""

import functools
import itertools
import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crbfsim.figures.markers import SHAPES


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str | None = None  # a key of MARKERS
    dashes: tuple[float, ...] | None = None  # on and off, in line widths; empty for a solid line, and None for no line
    hollow: bool = False


class Entry(NamedTuple):
    """A curve as the legend names it. Equal entries look the same in all panels of a figure."""

    label: str
    decoder: str | None  # None for an imported curve
    code_number: int | None  # only where the codes are what is compared
    repeat: int = 0  # how many curves before it in its panel have this label


# The first curve of a decoder has this colour and shape in every figure.
_DECODER_LOOKS = {
    "soft-crbf": Look("#d55e00", "circle"),
    "hard-crbf": Look("#e69f00", "square"),
    "bf": Look("#777777", "cross"),
    "wbf": Look("#56b4e9", "triangle-up"),
    "mwbf": Look("#009e73", "triangle-down"),
    "imwbf": Look("#0072b2", "diamond"),
    "spa": Look("#000000", "star"),
    "min-sum": Look("#332288", "plus"),
    "fixed-min-sum": Look("#8c6bb1", "tall-diamond"),
    "rrwbf": Look("#44aa99", "triangle-left"),
    "gdbf": Look("#999933", "triangle-right"),
    "ngdbf": Look("#cc79a7", "pentagon"),
    "pgdbf": Look("#882255", "hexagon"),
    "gallager-b": Look("#8c510a", "bow-tie"),
    "fixed-crbf": Look("#a50f15", "six-tips"),
    "dwbf": Look("#117733", "tall-bar"),
    "ppbf": Look("#aa4499", "flat-diamond"),
    "osd": Look("#1f9bb4", "hourglass"),
}
_SPARE_COLOURS = ("#e7298a", "#117733", "#6a3d9a", "#b2182b", "#01665e")  # for users' decoders
_IMPORTED_COLOURS = ("#1b7837", "#762a83", "#b35806", "#2166ac", "#c51b7d")
_CODE_COLOURS = ("#000000", "#1f78b4", "#e31a1c", "#33a02c", "#ff7f00", "#6a3d9a")

_DOTTED = (1, 1.2)
_DASHES = ((), (4, 1.6), _DOTTED, (5, 1.2, 1, 1.2), (8, 2), (4, 1, 1, 1, 1, 1))
_REFERENCE_LOOKS = {
    "uncoded": Look("#737373", dashes=(1, 2)),
    "normal": Look("#404040", dashes=(6, 2)),
    "capacity": Look("#404040", dashes=(7, 1.5, 1, 1.5)),
}
_REFERENCE_PATTERNS = 4  # longer patterns would not fit in the legend

_LUMA = np.array([0.299, 0.587, 0.114])  # the weights of red, green and blue in brightness (ITU-R BT.601)
_PALEST = 175  # of 255: a brighter line is faint on white
_DISTINCT = 45  # thin lines whose colours are nearer than this are hard to tell apart
_ALL_COLOURS = np.array(list(itertools.product(range(0, 256, 17), repeat=3)))
_PALETTE = _ALL_COLOURS[_ALL_COLOURS @ _LUMA <= _PALEST]


def _rgb(colour: str) -> np.ndarray:
    return np.array(list(bytes.fromhex(colour[1:])))


def _distances(colours: np.ndarray, colour: str) -> np.ndarray:
    return np.sqrt((colours - _rgb(colour)) ** 2 @ _LUMA)


def _free_colour(wanted: str, taken: list[str]) -> str:
    """The colour nearest to the wanted one that is distinct from those taken, or else the most distinct one left."""
    candidates = np.vstack([_rgb(wanted), _PALETTE])
    clearance = np.full(len(candidates), float(_DISTINCT))
    for colour in taken:
        clearance = np.minimum(clearance, _distances(candidates, colour))
    free = candidates[clearance == clearance.max()]
    nearest = free[_distances(free, wanted).argmin()]
    return "#" + bytes(nearest.tolist()).hex()


@functools.cache
def _code_colour(number: int) -> str:
    earlier = [_code_colour(each) for each in range(number)]
    return _free_colour(_CODE_COLOURS[number % len(_CODE_COLOURS)], earlier)


def _wanted_colour(entry: Entry, variant: int) -> str:
    if entry.code_number is not None:
        return _code_colour(entry.code_number)
    if entry.decoder is None:
        return _IMPORTED_COLOURS[variant % len(_IMPORTED_COLOURS)]
    if entry.decoder in _DECODER_LOOKS:
        return _DECODER_LOOKS[entry.decoder].colour
    return _SPARE_COLOURS[zlib.crc32(entry.decoder.encode()) % len(_SPARE_COLOURS)]


def curve_looks(entries: Iterable[Entry]) -> dict[Entry, Look]:
    """The looks of all the curves of a figure. Further curves of a decoder get a colour near its own, and dashes."""
    variants: dict[Entry, int] = {}
    firsts: dict[str | int | None, Entry] = {}  # of each decoder, or of each code where those are compared
    for entry in dict.fromkeys(entries):
        variants[entry] = sum(other.decoder == entry.decoder for other in variants)
        firsts.setdefault(entry.decoder if entry.code_number is None else entry.code_number, entry)
    owners = [entry for key, entry in firsts.items() if isinstance(key, int) or key in _DECODER_LOOKS]

    looks: dict[Entry, Look] = {}
    for entry in dict.fromkeys([*owners, *variants]):  # those with a colour of their own choose first
        variant = variants[entry]
        colour = _wanted_colour(entry, variant)
        taken = [look.colour for look in looks.values()]
        if entry not in owners or colour in taken:
            colour = _free_colour(colour, taken)

        uses = Counter(look.marker for look in looks.values())
        shape = min(SHAPES, key=lambda shape: uses[shape])
        own = _DECODER_LOOKS.get(entry.decoder or "")
        if own and own.marker and not uses[own.marker]:
            shape = own.marker

        dashes = _DOTTED if entry.decoder is None else _DASHES[variant % len(_DASHES)]
        looks[entry] = Look(colour, shape, dashes)
    return looks


def reference_look(kind: str, code_number: int) -> Look:
    """The lines of further codes get their colours. For print in grey, they also get more dots, or wider gaps."""
    first = _REFERENCE_LOOKS[kind]
    assert first.dashes is not None
    dash, gap, *dot = first.dashes
    colour = _code_colour(code_number) if code_number else first.colour
    repeats = 1 + code_number % _REFERENCE_PATTERNS
    return Look(colour, dashes=(dash, gap, *dot * repeats) if dot else (dash, gap * repeats))
