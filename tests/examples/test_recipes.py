"""The recipes in docs/architecture.md, followed to the letter in a copy of the engine."""

import re
import shutil
from pathlib import Path

import pytest

from tests.service.support import Study, estimates

ROOT = Path(__file__).parents[2]
RECIPE = re.compile(
    r"Write `(?P<file>\S+\.py)`:\n\n```python\n(?P<code>.*?)```\n\n"
    r"Add the line `(?P<line>.*?)` to the table in `(?P<table>\S+)`",
    re.DOTALL,
)


def test_a_method_and_a_measure_take_one_file_and_one_line_each_and_appear_over_http(tmp_path, start_server):
    shutil.copytree(ROOT / "gsa_engine", tmp_path / "gsa_engine")
    recipes = list(RECIPE.finditer((ROOT / "docs" / "architecture.md").read_text()))
    assert len(recipes) == 2
    for recipe in recipes:
        (tmp_path / recipe["file"]).write_text(recipe["code"])
        table = tmp_path / recipe["table"]
        *before, last, after = re.split(r'( +"\w+:\w+",\n)', table.read_text())
        table.write_text("".join([*before, last, recipe["line"] + "\n", after]))

    study = Study.create(start_server(env={"PYTHONPATH": str(tmp_path)}).http, method="plane", budget=20)
    assert study.drive() == "budget"
    assert study.runs()[-1]["chosen_by"] == "auto"
    assert estimates(study.indices()) == pytest.approx([0.2, 0.8], abs=1e-4)
    found = study.get("/measures", kind="correlation")
    assert estimates(found, "values") == pytest.approx([0.2**0.5, 0.8**0.5], abs=1e-3)
    assert all(cell["lower"] < cell["estimate"] < cell["upper"] for cell in found["values"].values())
