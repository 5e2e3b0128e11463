"""crbfsim merge"""

from pathlib import Path

import click

from crbfsim.cli import options
from crbfsim.cli.output import note


@click.command("merge")
@click.argument("files", nargs=-1, required=True, type=options.PATH)
@click.option("-o", "--output", type=options.PATH, required=True, help="What it already holds is merged in too.")
def command(files: tuple[Path, ...], output: Path) -> None:
    """Add up runs made with different seeds. Frames that occur twice count once."""
    from crbfsim.files import exclusive
    from crbfsim.store import file
    from crbfsim.store.results import merge

    results = file.load_merged(files)
    with exclusive(output):
        if output.exists():
            results = merge([results, file.load(output)])
        file.save(results, output)
    by_seed = [point for curve in results.curves.values() for point in curve.points.values()]
    frames = sum(counts.frames for point in by_seed for counts in point.values())
    seeds = {seed for point in by_seed for seed in point}
    note(
        f"Wrote {output} (curves: {len(results.curves)}, points: {len(by_seed)}, "
        f"seeds: {len(seeds)}, frames: {frames:,})"
    )
