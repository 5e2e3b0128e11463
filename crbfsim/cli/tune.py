"""crbfsim tune"""

from pathlib import Path
from typing import Any

import click

from crbfsim import values
from crbfsim.analysis.columns import rate_cell
from crbfsim.cli import options
from crbfsim.cli.output import note, print_json
from crbfsim.tables import Columns, table


def _span(request: str) -> tuple[str, list[Any]]:
    name, _, span = request.partition("=")
    return name, [values.parse_value(end) for end in span.split(":")] if span else []


def _trade(report: dict[str, Any], name: str) -> list[str]:
    """The candidates of one parameter at both points, and what its best value costs in the waterfall."""
    metric = report["metric"]
    counted = f"waterfall_{metric}"
    rows = report["candidates"][name]
    columns: Columns = {
        name: "{value:g}",
        f"{metric.upper()} at {report['point']}, estimated": rate_cell(metric),
        f"at {report['waterfall_point']}, counted": rate_cell(counted),
        "note": lambda row: "may be too low" if row["warnings"] else "",
    }
    lines = table(rows, columns).split("\n")
    winner = next(row for row in rows if row["value"] == report["tuned"][name]["best"])
    rival = min(rows, key=lambda row: row[f"{counted}_high"])
    if winner[f"{counted}_low"] > rival[f"{counted}_high"]:
        deep = winner[metric] / rival[metric]
        shallow = winner[counted] / (rival[counted] or rival[f"{counted}_high"])
        lines.append(
            f"The trade: {name} = {winner['value']:g} has {deep:.2g} times the {metric.upper()} of {rival['value']:g} "
            f"at {report['point']}, but {shallow:.3g} times in the waterfall, at {report['waterfall_point']}."
        )
    return lines


def _print(report: dict[str, Any]) -> None:
    """As comments, so that the whole output can be pasted into a config."""
    metric = report["metric"]
    lines = [f"Tuned on {report['code']} at {report['point']}."]
    for key, found in report["tuned"].items():
        beyond = ", and perhaps beyond," if found["open_ended"] else ""
        lines.append(
            f"Best {key}: {found['best']:g}. "
            f"Values from {found['low']:g} to {found['high']:g}{beyond} cannot be told from it."
        )
    rate = f"{metric.upper()} {rate_cell(metric)(report)}"
    if report["method"] == "estimate":
        lines.append(f"On a fresh seed: {rate}, estimated.")
        lines += [f"Warning: {text}." for text in report["warnings"]]
        lines += [line for name in report["tuned"] for line in _trade(report, name)]
    else:
        lines.append(f"On fresh frames: {rate}, from {report['frame_errors']:,} errors in {report['frames']:,} frames.")
    click.echo("".join(f"# {values.printable(line)}\n" for line in lines) + report["toml"], nl=False)


@click.command("tune")
@click.argument("code")
@click.argument("decoder")
@click.option(
    "-p", "--param", "requests", multiple=True, metavar="NAME[=LOW:HIGH]", help="A parameter to vary. Repeatable."
)
@options.settings
@options.point
@options.target
@options.channel
@click.option("--metric", type=click.Choice(["ber", "fer"]), help="What to minimise. By default, BER or the target's.")
@click.option(
    "--frame-errors", type=options.COUNT, default=300, show_default=True, help="More tell closer values apart."
)
@click.option("--max-frames", type=options.COUNT, default=2_000_000, show_default=True, help="For each candidate.")
@click.option("--seed", type=options.SEED, default=1, show_default=True)
@options.threads
@click.option("--plot", "image", type=options.PATH, help="Draw error rate against each parameter to this image.")
@options.output_format("table", "json")
@options.matrix
def command(code: str, decoder: str, requests: tuple[str, ...], image: Path | None, style: str, **given: Any) -> None:
    """Find the best parameters of DECODER on CODE, and print a TOML block.

    It tunes at the given point, or else near a target error rate that it locates itself (by default, BER 1e-4).
    Where counts cannot reach, it chooses by estimates, and shows what its choice costs in the waterfall.
    Without --param, it varies the decoder's main parameters. One entry of a list is named as in p[2].
    """
    from crbfsim.api.tune import tune

    params = options.chosen_params(given.pop("assignments"))
    loaded = options.open_code(code, **options.matrix_overrides(given))
    channel = given.pop("type")
    report = tune(loaded, decoder, channel=channel, params=params, vary=dict(map(_span, requests)), plot=image, **given)
    if style == "json":
        print_json(report)
    else:
        _print(report)
    if image:
        note(f"Wrote {image}")
