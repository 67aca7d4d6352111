"""Tables whose runs cannot tell the indices, through the real commands."""

import shutil

import pytest

from tests.client.tools import client, gsa, home  # noqa: F401
from tests.tables.test_cases import CASES

HIDDEN_PAIR = {"feed": 1 / 13, "heat": 12 / 13, "stir": 12 / 13}


@pytest.fixture(autouse=True)
def cases(home):  # noqa: F811
    shutil.copytree(CASES, home, dirs_exist_ok=True)


@pytest.mark.parametrize(
    ("table", "code", "truth"),
    [
        ("one_at_a_time.csv", "one_at_a_time", HIDDEN_PAIR),
        ("four_levels.csv", "few_levels", {"feed": 0.155, "heat": 0.845, "stir": 0}),
    ],
)
def test_the_design_is_warned_of_and_the_intervals_hold_the_truth(gsa, table, code, truth):  # noqa: F811
    gain = gsa("analyze", table, "--study", "xy.toml", "--json").json()["outputs"]["gain"]
    assert code in [warning["code"] for warning in gain["warnings"]]
    assert all(gain["total"][name]["lower"] <= value <= gain["total"][name]["upper"] for name, value in truth.items())


def test_a_study_that_starts_from_a_star_makes_more_runs_and_finds_the_hidden_pair(gsa, client):  # noqa: F811
    gsa("create", "oat.toml")
    imported = gsa("import", "oat", "one_at_a_time.csv", "--json").json()["added"]
    indices = gsa("run", "oat.toml", "--json").json()
    client.study("oat").delete()
    assert indices["runs"] > imported
    total = indices["outputs"]["gain"]["total"]
    assert {name: index["estimate"] for name, index in total.items()} == pytest.approx(HIDDEN_PAIR, abs=0.02)
