"""crbfsim design"""

import logging
import shlex
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from crbfsim.analysis.columns import crossing_columns, rate_cell
from crbfsim.channel.table import CHANNELS
from crbfsim.cli import options
from crbfsim.cli.output import note, print_json
from crbfsim.tables import Row, table
from crbfsim.values import printable

_LEAST_SECONDS = 1


def _rate(label: str) -> Callable[[Row], str]:
    return lambda row: rate_cell(label)(row) + (" *" if row[f"{label}_method"] == "estimate" else "  ")


def _print(report: dict[str, Any]) -> None:
    lines = [printable(report["conclusion"])]
    if points := report["points"]:
        axis = CHANNELS[report["channel"]].axis
        columns: dict[str, Any] = {"where": "{where}", axis.heading: f"{{{axis.name}:g}}", "before": _rate("before")}
        if report["improved"]:
            columns |= {"after": _rate("after"), "after / before": "{ratio:.3g}"}
        lines += [
            "",
            f"FER on {report['bits']} bits, from a seed that the search never used; * marks an estimate:",
            table(points, columns),
            *(f"warning: {text}" for row in points for text in row["warnings"]),
            "",
            f"At FER {report['target_fer']:g}, with 95% intervals:",
        ]
        crossings = report["crossings"]
        columns = dict(crossing_columns(crossings, [axis.name], gains=report["gain_db"] is not None))
        columns.pop("over", None)
        lines.append(table(crossings, columns))
    click.echo("\n".join(lines))


@click.command("design")
@click.argument("code")
@click.argument("decoder")
@click.option("-o", "--output", type=options.PATH, required=True, help="The new code, such as better.qc.")
@click.option("--fer", type=options.RATE, default=1e-12, show_default=True, help="The target frame error rate.")
@options.settings
@options.channel
@options.bits
@click.option("-z", "--z", "z", type=options.COUNT, help="The size of a protograph's circulants.")
@click.option("--max-time", metavar="TIME", default="15m", show_default=True, help="With the final comparison.")
@click.option("--candidates", type=options.COUNT, help="End the search after so many.")
@click.option("--seed", type=options.SEED, default=1, show_default=True)
@options.threads
@click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
@click.option("--plot", type=options.PATH, help="The figure. By default, the output's name with .png.")
@options.force
@click.option("-q", "--quiet", is_flag=True, help="Report no progress.")
@options.output_format("table", "json")
@options.matrix
def command(code: str, decoder: str, output: Path, quiet: bool, style: str, **given: Any) -> None:
    """Search the shifts of CODE for a lower error floor under DECODER.

    CODE is a quasi-cyclic code, or with -z a protograph file or a full base such as 3x6. It ends with a comparison of
    before and after. The output always holds the best code so far, and the same command goes on from there.
    """
    seconds = options.time_limit(given.pop("max_time"), quiet)
    began = time.monotonic()
    from crbfsim.api.design import design

    matrix = options.matrix_overrides(given)
    matrix["format"] = matrix.pop("matrix_format")
    lifting = matrix.pop("lifting")
    if given["scheduler"]:
        logging.disable()  # Dask logs tracebacks for failures that reach the user as our own messages
    renamed = {
        "params": options.chosen_params(given.pop("assignments")),
        "channel": given.pop("type"),
        "lifting": given.pop("z") or lifting,
        "punctured": matrix.pop("punctured"),
        "max_time": max(_LEAST_SECONDS, seconds - (time.monotonic() - began)),  # the imports take a while
        "client": given.pop("scheduler"),
    }
    try:
        report = design(code, decoder, output=output, matrix=matrix, progress=not quiet, **renamed, **given)
    except KeyboardInterrupt:
        note(f"The best code so far is kept. To continue, run again: {shlex.join(['crbfsim', *sys.argv[1:]])}")
        raise
    if style == "json":
        print_json(report)
    else:
        _print(report)
    if report["figure"] and not quiet:
        note(f"Wrote {report['output']}, {report['results']} and {report['figure']}")
