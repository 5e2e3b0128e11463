"""crbfsim show"""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from crbfsim.analysis.columns import rate_column
from crbfsim.cli import options
from crbfsim.cli.output import print_rows
from crbfsim.errors import InputError
from crbfsim.tables import Columns, Row, table
from crbfsim.values import assignments, printable

if TYPE_CHECKING:
    from crbfsim.analysis.points import Series

_COUNTS = {"frames": "{frames:,}", "frame errors": "{frame_errors:,}"}
_ERRORS: Columns = {**_COUNTS, **rate_column("ber"), **rate_column("fer"), "iterations": "{mean_iterations:.2f}"}
_WORK: Columns = {
    "BER": lambda row: f"{row['ber']:.2e}" if row["ber"] else f"< {row['ber_high']:.2e}",
    "iterations": "{mean_iterations:.2f}",
    "check updates": "{mean_check_updates:,.0f}",
    "bit updates": "{mean_bit_updates:,.0f}",
    "edge passes": "{mean_edge_passes:.2f}",
}


def _failing_share(row: Row) -> str:
    if row["fer_low"] is None:
        return "all that were tried" if row["fer"] else "none met"
    return "{fer:.2e} [{fer_low:.2e}, {fer_high:.2e}]".format(**row)


_STRATA: Columns = {"weight": "{weight}", "failing share [95% interval]": _failing_share}


def _print_title(series: "Series", bits: str) -> None:
    where = ", ".join(filter(None, [series.code, series.curve.at(0).summary, f"{bits} bits"]))
    click.echo(printable(f"{series.label} on {where}: {assignments(series.curve.shown_params)}"))


def _print_strata(chosen: list["Series"], bits: str, style: str) -> None:
    from crbfsim.analysis.strata import strata_rows

    with_strata = [series for series in chosen if series.curve.strata]
    if not with_strata:
        raise InputError(
            "no curve here has strata; they come with estimates on the BEC, and with those of a decoder that sees "
            "only hard decisions"
        )
    if style != "table":
        print_rows([row for series in with_strata for row in strata_rows(series, bits)], style, {})
        return
    for series in with_strata:
        if series is not with_strata[0]:
            click.echo()
        _print_title(series, bits)
        click.echo(table(strata_rows(series, bits), _STRATA))


def _print_curve(series: "Series", bits: str, columns: Columns) -> None:
    from crbfsim.analysis.estimates import self_checks
    from crbfsim.analysis.strata import least_failing_weight, strata_rows

    curve = series.curve
    axis = series.axis
    _print_title(series, bits)
    rows = [vars(point) for point in series.points]
    leading = {axis.heading: f"{{{axis.name}:g}}"}
    if any(point.method == "estimate" for point in series.points):
        leading["method"] = "{method}"
        rows = [row if row["frames"] else row | {"frames": None, "frame_errors": None} for row in rows]
    if columns is _ERRORS and any(row["ml_bound"] is not None for row in rows):
        columns = {**columns, "ML errors": "{ml_errors:,}", "ML lower bound": "{ml_bound:.2e}"}
    click.echo(table(rows, {**leading, **columns}))
    for check in map(str, self_checks(curve)):
        click.echo(f"{check[0].upper()}{check[1:]}.")
    if weight := least_failing_weight(strata_rows(series, bits)):
        faults = "erasures" if curve.channel == "bec" else "channel errors"
        click.echo(f"The fewest {faults} seen to fail are {weight}; --strata shows the failing share at each number.")
    for point in series.points:
        for warning in point.warnings:
            click.echo(f"warning at {axis.shown(point[axis.name])}: {warning}")


@click.command("show")
@options.results
@options.bits
@options.axis
@options.output_format()
@click.option("--work", is_flag=True, help="In the table, show the counted work for each frame.")
@click.option("--strata", is_flag=True, help="Show the estimated failing share at each number of flips or erasures.")
def command(
    files: tuple[Path, ...],
    curves: tuple[str, ...],
    codes: tuple[str, ...],
    bits: str,
    axis: str | None,
    style: str,
    work: bool,
    strata: bool,
) -> None:
    """Print the points of result files, with 95% intervals."""
    from crbfsim.analysis.points import all_series, select
    from crbfsim.store.file import load_merged

    chosen = select(all_series(load_merged(files), bits), curves, codes)
    if strata:
        _print_strata(chosen, bits, style)
        return
    if style != "table":
        print_rows([vars(point) for series in chosen for point in series.points], style, {})
        return
    for series in chosen:
        if series is not chosen[0]:
            click.echo()
        _print_curve(series.on(axis), bits, _WORK if work else _ERRORS)
