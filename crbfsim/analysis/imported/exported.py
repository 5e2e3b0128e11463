"""The CSV that `crbfsim show` prints, read back as the very points that it shows."""

import csv
import io
import re
from dataclasses import fields
from typing import Any

from crbfsim import values
from crbfsim.analysis.csv_cells import params_in, text_in
from crbfsim.analysis.imported.cells import CellUnit, is_blank, number_in
from crbfsim.analysis.imported.curve import check_interval, checked_number
from crbfsim.analysis.imported.headings import ENDS, RATES
from crbfsim.analysis.imported.lines import COMMENT
from crbfsim.analysis.points import BITS, LAST_FIELDS, Point, rate_of
from crbfsim.channel.table import AXES, PROPERTIES, channel_named
from crbfsim.errors import InputError, brief, choose, located

_TYPES = {each.name: each.type for each in fields(Point)}
_LATER = {*AXES, *PROPERTIES, *LAST_FIELDS}  # a CSV lacks those that were added after it was written
_FITTED = "interleaver"  # a point names the very one, such as 5g-nr, where a config says "standard"
_NEEDED = _TYPES.keys() - _LATER


def _value(name: str, cell: str) -> Any:
    kind = _TYPES[name]
    if kind is str:
        return text_in(cell)
    if name == "params":
        return params_in(text_in(cell))
    if name == "warnings":
        return [cell] if cell else []
    if name == "seeds":
        return [values.seed(values.parse_value(seed)) for seed in cell.split()]
    if kind not in (int, float) and not cell.strip():
        return None
    if name in PROPERTIES:
        return cell.strip()
    is_count = kind in (int, int | None)
    number = number_in(cell, count=is_count)
    if number is None:
        raise InputError(f"{brief(cell)} is not a number")
    if is_count:
        return values.whole_number(number, 1 if name in ("n", "k", "sent") else 0)
    return values.number(number)


def _point(cells: dict[str, str]) -> Point:
    row: dict[str, Any] = {}
    for name in _TYPES:
        cell = cells.get(name, "")
        if name in (*RATES, *ENDS) or (name in AXES and cell.strip()):
            row[name] = checked_number(name, cell, CellUnit())
        else:
            with located(name):
                row[name] = _value(name, cell)
    channel = channel_named({"type": row["channel"]} | {name: row[name] for name in PROPERTIES if name != _FITTED})
    if {name for name in AXES if row[name] is not None} != {axis.name for axis in (channel.axis, *channel.other_axes)}:
        raise InputError(f"does not give its point on just the axes of {channel.title}")
    row["channel"] = channel.kind
    row["label"] = row["label"] or row["decoder"]
    row |= {name: row[name] or value if name == _FITTED else value for name, value in channel.fields.items()}
    row["bits"] = choose(row["bits"], BITS, "choice of bits")
    row["method"] = choose(row["method"], ("count", "estimate"), "method")
    if row["method"] == "estimate":  # a count has one warning at most, which has a semicolon of its own
        row["warnings"] = [each for text in row["warnings"] for each in text.split("; ")]
    point = Point(**row)
    for name in RATES:
        check_interval(name, rate_of(point, name))
    return point


def _names(cells: list[str]) -> list[str]:
    return [cell.strip().lower().replace(" ", "_") for cell in cells]


def _headings(text: str) -> tuple[int, str] | None:
    """The number of lines above ours, and their separator, which a spreadsheet may have changed."""
    for above, line in enumerate(text.split("\n")):
        separator = re.search(r"[,;\t|] ?", line)
        if separator and _NEEDED <= set(_names(line.replace('"', "").split(separator[0][0]))):
            return above, separator[0]
    return None


def read_exported(text: str, notes: list[str]) -> list[Point]:
    """No points, if the text is not such a table. One that has lost columns is read as anybody's table."""
    if not (found := _headings(text)):
        return []
    above, separator = found
    table = io.StringIO(text.split("\n", above)[-1])
    reader = csv.reader(table, delimiter=separator[0], skipinitialspace=separator.endswith(" "))
    points = []
    try:
        headings = _names(next(reader))
        for cells in reader:
            row = dict(zip(headings, cells, strict=False))
            if all(is_blank(row.get(name, "").strip()) for name in ("channel", *RATES)) or _names(cells) == headings:
                continue  # a note or a total, or the headings of a second output
            if COMMENT.match(cells[0]) and len(cells) != len(headings):  # a code's name may begin with # too
                continue
            with located(f"line {above + reader.line_num}"):
                if len(cells) < len(headings) and not set(headings[len(cells) :]) <= {*_LATER, "warnings", ""}:
                    raise InputError(f"has {len(cells)} cells, where the header has {len(headings)}")
                points.append(_point(row))
    except csv.Error as error:
        raise InputError(f"is not a table: {error}") from None
    if others := [heading for heading in headings if heading and heading not in _TYPES]:
        notes.append(f"not understood, and left out: {', '.join(map(brief, others))}")
    labels: dict[str, str] = {}
    for point in points:
        first = labels.setdefault(point.curve, point.label)
        if first != point.label:
            notes.append(f"{point.label!r} is joined to {first!r}, since the column `curve` says that they are one")
    return points


def overlaps(points: list[Point]) -> list[str]:
    """Notes on the curves that have a point from two runs. A CSV lacks the sums that adding them would take."""
    seen: dict[Any, Point] = {}
    labels = []
    for point in points:
        other = seen.setdefault((point.curve, *(point[name] for name in AXES)), point)
        if (other.frames, other.ber) != (point.frames, point.ber):
            labels.append(point.label)
    return [
        f"two runs give the same point of {label!r}, and the longer is used; to add them up, merge their result files"
        for label in dict.fromkeys(labels)
    ]
