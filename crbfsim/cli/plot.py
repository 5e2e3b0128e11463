"""crbfsim plot"""

from pathlib import Path
from typing import Any

import click

from crbfsim import values
from crbfsim.cli import options
from crbfsim.cli.output import note

_RANGE: dict[str, Any] = {"type": options.Number(values.number), "nargs": 2, "metavar": "LOW HIGH"}


@click.command("plot")
@options.results
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    help="A .png, .svg, .pdf, or .tex for pgfplots. By default, a .png beside the first file.",
)
@click.option(
    "--metric",
    type=click.Choice(["ber", "fer", "iterations", "work"], case_sensitive=False),
    default="ber",
    show_default=True,
    help="What to draw; work is the mean number of passes over all edges.",
)
@options.bits
@options.axis
@click.option("--title", help="Instead of the code's name.")
@click.option("--uncoded/--no-uncoded", default=True, help="Draw the curve without coding.")
@click.option(
    "--limit",
    "limits",
    multiple=True,
    metavar="capacity|normal|threshold|ml",
    help="Draw the capacity limit, the normal approximation of the FER, each curve's threshold, or the lower bound on "
    "maximum likelihood's FER that ordered statistics give. Repeatable.",
)
@click.option("--xlim", help="The range of the horizontal axis.", **_RANGE)
@click.option("--ylim", help="The range of the vertical axis.", **_RANGE)
@click.option("--size", help="one-column, two-column, or inches such as 5x4.")
@click.option(
    "--legend", default="below", help="below (the default), right, none, best, or a corner such as lower-left."
)
@click.option("--one-panel", is_flag=True, help="Let the curves of all codes share a panel.")
@options.imported
def command(files: tuple[Path, ...], output: Path | None, metric: str, bits: str, **given: Any) -> None:
    """Draw the curves of result files, one panel for each code.

    FILES may include AFF3CT's output, and CSV files of points.
    """
    from crbfsim.api.plot import plot

    if output is None:
        suffix = "" if metric == "ber" else f"-{metric}"
        output = files[0].with_name(f"{files[0].stem}{suffix}.png")
    plot(*files, metric=metric, output=output, bits=options.stated_bits(bits), **given)
    note(f"Wrote {output}")
