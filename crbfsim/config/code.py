"""The [code] table of a config."""

from pathlib import Path
from typing import Any

from crbfsim import values
from crbfsim.codes.code import Code
from crbfsim.codes.matrix import MAX_NODES
from crbfsim.codes.named import named_code, not_5g, sending_of
from crbfsim.config.tables import Table, path_of, series
from crbfsim.errors import InputError
from crbfsim.formats.load import load_code


def _columns(value: Any) -> list[int]:
    """A column, a range of them, or a list of both."""
    columns: list[int] = []
    for part in value if isinstance(value, list) else [value]:
        found = series(part, MAX_NODES, default_step=1) if isinstance(part, dict) else [part]
        columns += [values.whole_number(column, 0, MAX_NODES) for column in found]
        if len(columns) > MAX_NODES:
            raise InputError(f"names more than {MAX_NODES:,} columns")
    return columns


def read_code(content: Any, folder: Path) -> Code:
    overrides = ("format", "orientation", "variable", "lifting", "length", "generator")
    table = Table(content, ("name", "path", *overrides, "punctured", "shortened", "rv", "buffer"))
    if ("name" in table) == ("path" in table):
        raise InputError("give either name (a built-in code) or path (a matrix file)")
    options = {key: table.get(key, values.text) for key in ("format", "orientation", "variable")}
    options |= {
        "lifting": table.get("lifting", values.whole_number, 1),
        "length": table.get("length", values.whole_number, 1),
        "generator": table.get("generator", values.switch),
        "punctured": table.get("punctured", _columns),
        "shortened": table.get("shortened", _columns),
    }
    sending = sending_of(table.content.get("rv"), table.content.get("buffer"))
    if sending is not None and "path" in table:
        raise not_5g("a matrix file")
    named = table.get("name", lambda name: named_code(values.text(name), "code", sending))
    return load_code(named or folder / table.get("path", path_of), **options)
