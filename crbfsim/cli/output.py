"""Tables, CSV and JSON on standard output, and notes on standard error."""

import csv
import io
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import click

from crbfsim.values import assignments, printable

Row = Mapping[str, Any]
Columns = Mapping[str, str | Callable[[Row], str]]  # each heading's format string, or its function
_TEXT = ("bits", "flipped", "note", "such as", "curve", "code")  # headings of text that may begin with a digit


def note(line: str) -> None:
    click.echo(printable(line), err=True)


def _cell(row: Row, shape: str | Callable[[Row], str]) -> str:
    """A format string whose field is None gives a dash."""
    try:
        return printable(
            shape(row) if callable(shape) else shape.format_map({k: v for k, v in row.items() if v is not None})
        )
    except KeyError:
        return "-"


def table(rows: Sequence[Row], columns: Columns) -> str:
    """Columns of numbers are set right, and others left."""
    padded = []
    for heading, shape in columns.items():
        cells = [_cell(row, shape) for row in rows]
        width = max(map(len, [heading, *cells]))
        numeric = all(cell[:1] in "0123456789-+<" for cell in cells) and heading not in _TEXT
        padded.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in [heading, *cells]])
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))


def _csv_cell(value: Any) -> Any:
    if isinstance(value, dict):
        value = assignments(value, ";")
    if isinstance(value, list):
        return " ".join(map(str, value))
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return "'" + value  # or a spreadsheet would run it as a formula
    return value


def print_json(data: Any) -> None:
    click.echo(json.dumps(data, indent=2))


def print_rows(rows: Sequence[Row], style: str, columns: Columns) -> None:
    """A table shows the chosen `columns`. CSV and JSON hold every field."""
    if style == "json":
        print_json(rows)
    elif style == "csv":
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            [*map(list, rows[:1]), *(map(_csv_cell, row.values()) for row in rows)]
        )
        click.echo(text.getvalue(), nl=False)
    else:
        click.echo(table(rows, columns))
