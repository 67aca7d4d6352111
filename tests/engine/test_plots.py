"""The plots show the result's own numbers, and keep long names inside the figure."""

from functools import cache

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import gsa_engine

matplotlib.use("agg")
NAMES = [f"_saturated_hydraulic_conductivity_of_the_upper_soil_layer_$^_{k}$" for k in range(5)]


@cache
def results():
    X = np.random.default_rng(0).random((32, 5))
    inputs = dict.fromkeys(NAMES[:4], (0, 1)) | {NAMES[4]: ["peat", "sandy clay"]}
    columns = dict(zip(NAMES, [*X.T[:4], np.where(X[:, 4] > 0.5, "peat", "sandy clay")], strict=True))
    y = {"y": X[:, :4] @ [1, 4, 3, 2] + 4 * X[:, 0] * X[:, 1] + (X[:, 4] > 0.5), "curve": X[:, :2] @ [[1, 1], [0, 2]]}
    return gsa_engine.analyze(inputs, columns, y, method="sparse_pce", groups={"pair": NAMES[:2]})


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("kind", ["indices", "groups", "pairs", "effects", "convergence", "curve", "left_out", "total"])
def test_no_label_leaves_the_figure(kind):
    source = results() if kind == "total" else results()["curve" if kind == "curve" else "y"]
    figure = source.plot(kind).figure
    figure.draw_without_rendering()
    drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) > -0.02


def test_the_bars_and_their_whiskers_are_the_indices():
    result, (_, ax) = results()["y"], pyplot.subplots()
    assert result.plot(ax=ax, inputs=2) is ax
    shown = [indices[NAMES[k]] for indices in (result.first, result.total) for k in (1, 0)]
    assert [bar.get_width() for bar in ax.patches] == [index.estimate for index in shown]
    whiskers = np.array([segment[:, 0] for lines in ax.collections for segment in lines.get_segments()])
    assert whiskers == pytest.approx(np.array([(index.lower, index.upper) for index in shown]))
    assert [label.get_text()[-3] for label in ax.get_yticklabels()] == ["1", "0"]
    assert "Not shown: 3 more" in ax.get_xlabel()


def test_the_shaded_cells_and_the_lines_are_the_indices():
    result = results()["y"]
    assert results()["y"].plot("pairs").texts[0].get_text() == f"{result.second[NAMES[0], NAMES[1]].estimate:.3f}"
    assert results().plot(inputs=NAMES[2:3]).texts[0].get_text() == f"{result.total[NAMES[2]].estimate:.2f}"
    assert results()["curve"].plot("curve", inputs=NAMES[:1]).lines[0].get_ydata() == pytest.approx([1, 0.2], abs=0.01)
    assert result.plot("convergence").lines[0].get_xydata()[-1].tolist() == [32, result.total[NAMES[1]].estimate]
    heights = [patch.get_data() for patch in result.plot("distribution").patches]
    assert heights[0].values @ np.diff(heights[0].edges) == pytest.approx(1, abs=0.002)


def test_a_plot_names_a_warning_and_refuses_what_it_cannot_draw():
    X = np.random.default_rng(0).random((30, 3))
    noise = gsa_engine.analyze({"a": (0, 1), "b": (0, 1)}, X[:, :2], X[:, 2], method="sparse_pce")
    assert "poor fit" in noise.plot().get_title("left")
    for kind, cause in [("indexes", '"indices"|use one of'), ("curve", "not a curve"), ("groups", "no groups")]:
        with pytest.raises(ValueError, match=cause):
            noise.plot(kind)
