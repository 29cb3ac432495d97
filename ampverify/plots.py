"""Figures. Each function returns a Matplotlib figure and touches no global state."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ampverify.ladder import STEPS, Gaps

# Markers as well as colours, for print.
MARKERS = "os^D"
ROUNDING = 1e-12


def plot_gaps(result: Gaps) -> Figure:
    """The gap between neighbouring rungs, against the iteration."""
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.add_subplot()
    for step, marker in zip(STEPS, cycle(MARKERS)):
        gaps = np.array(result.gaps[step.key])
        # Rungs that agree exactly would stretch the axis over a dozen empty decades.
        axes.plot(np.where(gaps > ROUNDING, gaps, np.nan), marker=marker, label=step.label)
    axes.set_yscale("log")
    axes.set(title=result.caption, ylabel="root mean square gap")
    axes.set_xlabel(f"iteration (gaps below {ROUNDING:g} are not drawn)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
