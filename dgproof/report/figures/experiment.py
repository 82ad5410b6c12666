"""The two figures of the paper's Section 5."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dgproof.explore.experiment import CURVE, METHODS, READINGS, TARGET, Study
from dgproof.report.figures import style

_LOOKS = dict(zip(METHODS, style.CYCLE, strict=False))


def without_delay(study: Study) -> Figure:
    """Lines are medians over the seeds, and bands their range."""
    times, sizes = np.arange(1, CURVE + 1), study.design.sizes
    # Without delay, readings with the same gain are the same recursion.
    gains = {study.table(reading, METHODS[0], "beta")[0, 0, 0]: reading for reading in READINGS}
    figure, axes = style.panels(len(gains), len(sizes), sharex=True, sharey=True)
    for row, (gain, reading) in zip(axes, gains.items(), strict=True):
        for method, look in _LOOKS.items():
            for panel, n, curves in zip(row, sizes, study.curves(reading, method), strict=True):
                panel.plot(times, np.median(curves, axis=0), **look | {"marker": None}, label=method)
                panel.fill_between(times, curves.min(axis=0), curves.max(axis=0), color=look["color"], alpha=0.15, lw=0)
                panel.set_title(rf"$n = {n}$, $\beta = {gain:g}$", fontsize=10)
        for panel in row:
            late, end = times[29:], np.asarray(panel.lines[0].get_ydata())[-1]
            shape = np.log(late) / np.sqrt(late)
            panel.plot(late, shape / shape[-1] * end / 2, ":", color=style.BLACK, label=r"$\propto \ln t / \sqrt{t}$")
            style.logarithmic(panel)
        row[0].set_ylabel(style.QUANTITIES["gap"])
    for panel in axes[-1]:
        panel.set_xlabel("iteration $t$")
    style.legend(figure)
    return figure


def with_delay(study: Study) -> Figure:
    """A line is the median over the seeds, wherever most of them finished."""
    design = study.design
    delays = np.array(design.delays)
    figure, axes = style.panels(len(design.sizes), len(READINGS), sharex=True, sharey=True)
    for column, reading in zip(axes.T, READINGS, strict=True):
        for side, (method, look) in zip((-0.15, 0.15), _LOOKS.items(), strict=True):
            tables = (study.table(reading, method, key) for key in ("iterations", "censored"))
            for panel, n, needed, censored in zip(column, design.sizes, *tables, strict=True):
                median = np.median(np.where(np.isnan(needed), np.inf, needed), axis=0)
                panel.plot(delays + side, np.where(np.isfinite(median), median, np.nan), **look, markersize=4)
                panel.plot(delays + side, needed.T, ".", color=look["color"], markersize=3, alpha=0.5)
                capped = delays[(censored == 1).any(axis=0)]
                panel.plot(capped + side, np.full(len(capped), design.cap), "^", color=look["color"], mfc="none")
                panel.axhline(design.cap, color=style.GREY, linewidth=0.6)
                panel.set_title(f"{reading}, $n = {n}$", fontsize=10)
                panel.set_yscale("log")
        column[-1].set_xlabel(r"delay $\tau$")
    for panel in axes[:, 0]:
        panel.set_ylabel(f"iterations to a gap of {TARGET}")
    keys = [Line2D([], [], label=method, **look) for method, look in _LOOKS.items()]
    keys.append(
        Line2D([], [], label="censored at the cap", marker="^", linestyle="none", color=style.BLACK, mfc="none")
    )
    figure.legend(handles=keys, loc="outside upper center", ncols=3, frameon=False)
    return figure
