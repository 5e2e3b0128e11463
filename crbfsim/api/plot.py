"""`crbfsim.plot`."""

import warnings
from typing import Any

from matplotlib.figure import Figure

from crbfsim.analysis.imported.curve import Answers
from crbfsim.analysis.limits import LIMITS, chosen_limit
from crbfsim.analysis.points import select
from crbfsim.api.sources import PathLike, open_series, path_of, several
from crbfsim.errors import InputError, choose
from crbfsim.figures import style
from crbfsim.figures.curves import draw_figure, draw_panel
from crbfsim.figures.layout import Layout
from crbfsim.figures.panel import MEANS, Choices, panels_of
from crbfsim.figures.pgfplots import pgfplots_text
from crbfsim.files import write_output
from crbfsim.values import printable


def plot(
    *sources: Any,
    metric: str = "ber",
    ax: Any = None,
    output: PathLike | None = None,
    curves: Any = None,
    codes: Any = None,
    bits: str | None = None,
    axis: str | None = None,
    title: str | None = None,
    uncoded: bool = True,
    limits: Any = None,
    xlim: tuple[float, float] | None = None,
    ylim: tuple[float, float] | None = None,
    size: str | tuple[float, float] | None = None,
    legend: str | None = "below",
    one_panel: bool = False,
    import_axis: str | None = None,
    import_metric: str | None = None,
    import_encoding: str | None = None,
) -> Figure:
    """Draw curves, one panel for each code, and return the figure. Matplotlib's back end and style are left alone.

    Args:
        sources: Lists of points, result files, AFF3CT's output, or CSV files of points.
        metric: "ber", "fer", "iterations" or "work".
        ax: Draw all curves into these axes, in the style that is in force.
        output: Also write a .png, .svg or .pdf, or a .tex for pgfplots.
        curves, codes, bits, import_axis, import_metric, import_encoding: As for `compare`.
        axis: "ebn0" or "esn0". By default, the one on which the points were given.
        title: Instead of the code's name.
        uncoded: Draw the curve without coding.
        limits: "capacity", "normal" (the normal approximation, for the FER), "threshold" (that of each curve's
            decoder on its code's ensemble), "ml" (the lower bound on maximum likelihood's FER that the errors of
            ordered statistics give), or a list of them.
        xlim, ylim: The ranges of the axes.
        size: "one-column", "two-column", or a width and a height in inches.
        legend: "below", "right", "best", a corner such as "lower-left", or None.
        one_panel: Let the curves of all codes share a panel.
    """
    metric = choose(metric, ("ber", "fer", *MEANS), "metric")
    layout = Layout.of(size, legend)
    path = None if output is None else path_of(output, "output")
    if path and path.suffix.lower() != ".tex":
        style.check_image_path(path, ", or in .tex for pgfplots")
    everything = open_series(sources, bits, Answers(import_axis, import_metric, import_encoding))
    chosen = [each.on(axis) for each in select(everything, several(curves), several(codes))]
    if not chosen:
        raise InputError(
            f"{sources[0]}: holds no points yet" if sources and sources[0] else "there are no points to draw"
        )
    limits = [chosen_limit(limit, metric, [*LIMITS, "threshold", "ml"]) for limit in several(limits)]
    if "ml" in limits and not any(point["ml_errors"] for each in chosen for point in each.points):
        raise InputError(
            "no point here bounds maximum likelihood; that takes a count by osd, or with osd_order, in which a wrong "
            "codeword was likelier than the one sent"
        )
    thresholds = {}
    if "threshold" in limits:
        from crbfsim.api.curve_thresholds import curve_thresholds  # it needs Numba

        thresholds = curve_thresholds(chosen, sources)
    choices = Choices(
        metric=metric,
        title=title,
        uncoded=uncoded,
        limits=limits,
        thresholds=thresholds,
        xlim=xlim,
        ylim=ylim,
        one_panel=one_panel or ax is not None,
    )
    panels = panels_of(chosen, choices)
    for text in dict.fromkeys(text for panel in panels for text in panel.warnings):
        warnings.warn(text, stacklevel=2)
    if ax is None:
        figure = draw_figure(panels, layout, title and printable(title))
    elif len(panels) > 1:
        raise InputError("these curves have different axes, so they cannot share `ax`")
    else:
        draw_panel(ax, panels[0], layout)
        figure = ax.figure.figure  # the axes may lie in a subfigure
    if path and path.suffix.lower() == ".tex":
        write_output(path, pgfplots_text(panels, layout).encode())
    elif path:
        style.save(figure, path)
    return figure
