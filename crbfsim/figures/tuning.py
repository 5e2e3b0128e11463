"""Error rate against each tuned parameter."""

from pathlib import Path
from typing import Any

import numpy as np

from crbfsim.experiments.tuning import Tuned
from crbfsim.figures.style import BLUE, RED, drawing
from crbfsim.rates import Rate
from crbfsim.values import printable

_PANEL_WIDTH = 4.6  # inches
_YLABEL_WIDTH = 1
_HEIGHT = 4.4
_WATERFALL_HEIGHT = 2.8


def _draw_rates(axes: Any, rates: dict[float, Rate], **looks: Any) -> None:
    rate, low, high = np.array(list(rates.values())).T
    rate[rate == 0] = np.nan
    axes.errorbar(list(rates), rate, [rate - low, high - rate], capsize=2, **looks)


def plot_tuning(tuned: Tuned, path: Path) -> None:
    """Estimates have hollow markers, and a second row of panels has their counts in the waterfall."""
    fresh = tuned.fresh
    waterfall = tuned.waterfall
    rows = 2 if waterfall else 1
    hollow = {"markerfacecolor": "white"} if waterfall else {}
    height = _HEIGHT + _WATERFALL_HEIGHT * (rows - 1)
    with drawing(path, _YLABEL_WIDTH + _PANEL_WIDTH * len(tuned.scans), height) as figure:
        figure.suptitle(printable(f"{fresh.setting.label} on {fresh.source.code.name} at {tuned.channel}"))
        panels = figure.subplots(rows, len(tuned.scans), squeeze=False, sharex="col", sharey="row")
        for column, (name, scan) in zip(panels.T, tuned.scans.items(), strict=True):
            column[-1].set_xlabel(name)
            for axes in column:
                axes.set_yscale("log")
                axes.axvspan(*scan.tied, color="0.88", label="cannot be told from the best", zorder=0)
            rates = {value: trial.rate() for value, trial in scan.trials.items()}
            label = "candidates, estimated" if waterfall else "candidates"
            _draw_rates(column[0], rates, fmt="o-", color=BLUE, label=label, **hollow)
            if tuned.rate.value:
                label = "best, on fresh frames"
                _draw_rates(column[0], {scan.best: tuned.rate}, fmt="D", color=RED, label=label, **hollow)
            if waterfall:
                column[1].set_title(f"counted in the waterfall, at {waterfall.point}")
                _draw_rates(column[1], waterfall.rates[name], fmt="o-", color=BLUE)
        for axes in panels[:, 0]:
            axes.set_ylabel(f"{'Bit' if fresh.metric == 'ber' else 'Frame'} error rate")
        panels[0, 0].legend()
