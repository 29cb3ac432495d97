"""Figures. Each function returns a Matplotlib figure and touches no global state."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ampverify.ladder import Gaps
from ampverify.sweep import DELTAS, LABELS, RHOS, PhaseDiagram
from numerics.evolution import phase_transition

# Markers as well as colours, for print.
MARKERS = "os^D"
ROUNDING = 1e-12


def plot_gaps(result: Gaps) -> Figure:
    """The gap between neighbouring rungs, against the iteration."""
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.add_subplot()
    for step, marker in zip(result.steps, cycle(MARKERS)):
        gaps = np.array(result.gaps[step.key])
        # Rungs that agree exactly would stretch the axis over a dozen empty decades.
        axes.plot(np.where(gaps > ROUNDING, gaps, np.nan), marker=marker, label=step.label)
    axes.set_yscale("log")
    axes.set_title(result.caption, fontsize="medium")
    axes.set_ylabel("root mean square gap")
    axes.set_xlabel(f"iteration (gaps below {ROUNDING:g} are not drawn)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def plot_phase_diagram(diagram: PhaseDiagram) -> Figure:
    """The share of signals recovered over (δ, ρ), under the predicted transition."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = figure.subplots(1, len(LABELS), sharey=True)
    deltas = np.linspace(0.05, 0.95, 91)
    for axes, (name, label) in zip(panels, LABELS.items(), strict=True):
        shares = diagram.shares(name).T
        cells = axes.pcolormesh(DELTAS, RHOS, shares, cmap="Blues", vmin=0, vmax=1, alpha=0.75)
        axes.plot(deltas, [phase_transition(d) for d in deltas], "k", label="predicted")
        axes.plot(DELTAS, diagram.transitions(name), "o", color="C1", mec="k", label="measured")
        axes.set(title=label, xlabel="δ = n/N")
    panels[0].set_ylabel("ρ = k/n")
    panels[0].legend(loc="upper left", frameon=False)
    figure.colorbar(cells, ax=panels, label="share recovered")
    figure.suptitle(diagram.caption)
    return figure
