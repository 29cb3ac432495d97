from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import ampverify as av
from ampverify import plots
from ampverify.api.phase_diagram import DELTAS, RHOS
from checks.findings import Evidence, Fit


def rate(first, exponent):
    rows = tuple((size, first * size**exponent) for size in (16, 64, 256, 1000))
    fit = Fit(exponent, exponent - 0.1, exponent + 0.1, -0.125)
    return plots.plot_rate(Evidence("", ("N", "left side"), rows, fit))


def phase_diagram():
    diagram = SimpleNamespace(
        shares=lambda _: np.ones((len(DELTAS), len(RHOS))), transitions=lambda _: DELTAS, caption=""
    )
    return plots.plot_phase_diagram(diagram)


X = np.linspace(0, 1, 30)
FIGURES = {
    "curves": lambda: plots.plot_curves(X, {f"a long name of curve {k}": X**k for k in range(6)}),
    "falling rate": lambda: rate(3e-12, -1.5),
    "flat rate": lambda: rate(1.234e-5, 0.01),
    "gaps": lambda: plots.plot_gaps(av.measure_gaps(size=16, beta=2, iterations=2)),
    "phase diagram": phase_diagram,
}


@pytest.mark.parametrize("name", FIGURES)
def test_axes_are_labelled_and_the_legend_hides_nothing(name):
    figure = FIGURES[name]()
    FigureCanvasAgg(figure).draw()
    panels = [axes for axes in figure.axes if axes.lines]
    (legend,) = [*figure.legends, *filter(None, (axes.get_legend() for axes in panels))]
    labels = [panels[0].yaxis.label, *(axes.xaxis.label for axes in panels)]
    assert all(label.get_text() for label in labels)
    assert all(axes.get_shared_y_axes().joined(axes, panels[0]) for axes in panels[1:])
    for box in (part.get_window_extent() for part in (legend, *labels)):
        assert figure.bbox.contains(*box.min)
        assert figure.bbox.contains(*box.max)
    assert not any(legend.get_window_extent().overlaps(a.get_tightbbox()) for a in figure.axes)
