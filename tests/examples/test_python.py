"""The Python guide, the README's five lines, the notebook and the reference."""

import os
import re
from pathlib import Path

import matplotlib
import nbclient
import nbformat
import pytest
from matplotlib import pyplot

from tests.client.tools import DEADLINE, ROOT
from tests.examples import reference
from tests.examples.test_readme import blocks

matplotlib.use("agg")


def test_five_lines_give_a_study_a_table_and_a_plot_and_leave_nothing(home, capsys):
    [code] = blocks("README.md", "python")
    assert len([line for line in code.splitlines() if line]) == 5
    exec(code, names := {})
    assert names["result"].reason == "precision"
    assert re.search(r"^input +first +total", capsys.readouterr().out, re.MULTILINE)
    assert len(pyplot.gca().patches) == 6
    assert list(home.iterdir()) == []
    pyplot.close("all")


def test_the_guides_examples_run(capsys):
    exec("".join(blocks("docs/guides/python.md", "python")), names := {})
    assert names["results"]["flood"].probability.estimate == pytest.approx(0.25, abs=0.01)
    assert names["kept"].total["b"].estimate == pytest.approx(0.8, abs=0.02)
    pyplot.close("all")


def test_the_notebook_runs_and_draws(home, monkeypatch):
    for folder in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(folder, os.fspath(home / ".jupyter"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples/python/tutorial.ipynb", 4)
    nbclient.execute(notebook, timeout=5 * DEADLINE)
    shown = [kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())]
    assert (shown.count("image/png"), shown.count("text/html")) == (4, 3)


def test_the_reference_is_up_to_date():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run python -m tests.examples.reference"


def test_the_typed_script_uses_every_public_name():
    script = Path(__file__).with_name("typed_script.py").read_text(encoding="utf-8")
    names = re.findall(r"^####? `(?:\w+\.)?(\w+)", reference.page(), re.MULTILINE)
    assert [name for name in names if not re.search(rf"\.{name}\b", script)] == []
