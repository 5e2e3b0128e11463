"""Which columns a table of points or of crossings has, wherever it is printed."""

from collections.abc import Callable

from crbfsim.channel.table import AXES
from crbfsim.tables import Columns, Row


def rate_cell(name: str) -> Callable[[Row], str]:
    def cell(row: Row) -> str:
        if row[name] == 0:
            return f"< {row[name + '_high']:.2e}"
        return f"{row[name]:.2e} [{row[name + '_low']:.2e}, {row[name + '_high']:.2e}]"

    return cell


def rate_column(name: str) -> Columns:
    return {f"{name.upper()} [95% interval]": rate_cell(name)}


def _if_any(rows: list[Row], columns: dict[str, str], usual: object = None) -> Columns:
    """Those of the `columns`, given as field and heading, in which some row has more to say than the `usual`."""
    shown = (name for name in columns if any(row[name] and row[name] != usual for row in rows))
    return {columns[name]: lambda row, name=name: _text(row[name]) for name in shown}  # type: ignore[misc]


def _text(value: object) -> str:
    return "; ".join(value) if isinstance(value, list) else str(value)


def point_columns(rows: list[Row]) -> Columns:
    axes = (axis for name, axis in AXES.items() if any(row[name] is not None for row in rows))
    return {
        "code": "{code}",
        "curve": "{label}",
        **{axis.heading: f"{{{axis.name}:.4g}}" for axis in axes},
        **_if_any(rows, {"method": "method"}, usual="count"),
        "frames": lambda row: f"{row['frames']:,}" if row["frames"] else "-",
        "frame errors": lambda row: f"{row['frame_errors']:,}" if row["frames"] else "-",
        **rate_column("ber"),
        **rate_column("fer"),
        **_if_any(rows, {"warnings": "note"}),
    }


def _with_interval(name: str, shape: str) -> Callable[[Row], str]:
    def cell(row: Row) -> str:
        if row[name] is None:
            return "-"
        value = format(row[name], shape)
        low, high = ("open" if row[name + end] is None else format(row[name + end], shape) for end in ("_low", "_high"))
        if low == high == "open" and "no counts" in row["note"]:
            return value
        return f"{value} [{low}, {high}]"

    return cell


def crossing_columns(rows: list[Row], axes: list[str], gains: bool) -> Columns:
    columns: dict = {"code": "{code}", "curve": "{label}"}
    columns |= {AXES[name].heading: _with_interval(name, ".2f" if AXES[name].in_db else ".3g") for name in axes}
    columns |= _if_any(rows, {"method": "method"}, usual="count")
    if gains:
        columns |= {"gain (dB)": _with_interval("gain_db", "+.2f"), "over": "{reference}"}
    if any(row["limit"] for row in rows):
        columns["limit at"] = "{limit_at:.3f}"
    if any(row["gap_db"] is not None for row in rows):
        columns["gap (dB)"] = _with_interval("gap_db", ".2f")
    return {**columns, "note": "{note}"}
