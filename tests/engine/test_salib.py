"""SALib's problems and parameter files mean here what they mean to SALib."""

import random

import numpy as np
import pytest
from SALib import ProblemSpec
from SALib.util import read_param_file, scale_samples

from gsa_engine.inputs.salib import read_problem
from gsa_engine.inputs.salib_file import read_parameter_file
from gsa_engine.spec import parse_study

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "error::UserWarning")
PLAIN = {"num_vars": 2, "names": ["a", "b"], "bounds": [[0, 1], [2, 3]]}


def assert_same_points(inputs, problem):
    levels = np.tile(np.linspace(0.02, 0.98, 9)[:, None], len(problem["names"]))
    study = parse_study({"name": "s", "inputs": inputs})
    assert [one.name for one in study.inputs] == [name.strip() for name in problem["names"]]
    assert study.space().from_unit_cube(levels) == pytest.approx(scale_samples(levels, dict(problem)))


@pytest.mark.parametrize(
    "columns",
    [
        [("unif", [1, 3]), ("logunif", [0.1, 10]), ("triang", [1, 5, 0.25]), ("norm", [2, 3]), ("lognorm", [1, 0.5])],
        [("truncnorm", [*ends, 1, 2]) for ends in ([0, 4], [0, np.inf], [-np.inf, 2], [-np.inf, np.inf])],
        [("weibull", [2, 3]), ("weibull", [2, 3, 5]), ("weibull", [0.8, 3, -5]), ("triang", [4, 0.25])],
        [("truncnorm", [0, 4, 1, 2]), ("unif", [1, 3, 0, 0]), ("norm", [0, 1, None, None])],
        [("triang", [1, 5, 0.25]), ("lognorm", [0, 1, np.nan])],
    ],
)
def test_a_problem_gives_salibs_points(columns):
    dists, bounds = map(list, zip(*columns, strict=True))
    problem = {"names": list("abcde"[: len(dists)]), "dists": dists, "bounds": bounds, "groups": []}
    assert_same_points(problem, problem)


FILES = {
    "spaces": "a 1 3 soil unif\nb 4 0.25 soil triang\nc 1 0.5 NA lognorm\n",
    "tabs and an empty group": "a\t5\t10\t\tnorm\nb\t0\t1\tg\tunif\n",
    "spaces and an empty group": "a 5 10  norm\nb 0 1 g unif\n",
    "semicolons": "a;0;1\nb;-2.5;3\n",
    "bars": "a|0|1\nb|2|3\nc|2|3\n",
    "names with spaces": "soil depth,0,1\nrain rate,2,3\n",
    "names with spaces and commas, between tabs": "k(1,2)\t0\t1\nrain rate\t2\t3\nsoil\t2\t3\n",
    "quoted names": '"soil depth" 0 1\n"rain rate" 2 3\n',
    "padded cells": "a, 0.0 , 1.0\nb, 2.0 , 3.0\n",
}


@pytest.mark.parametrize("kind", FILES)
def test_a_parameter_file_gives_salibs_points(kind, tmp_path):
    (tmp_path / "params.txt").write_text(FILES[kind])
    inputs, groups = read_parameter_file("# note\n" + FILES[kind])
    assert_same_points(
        inputs, read_param_file(tmp_path / "params.txt", delimiter="\t;,| " if "|" in FILES[kind] else None)
    )
    assert groups == ({"soil": ["a", "b"]} if kind == "spaces" else {"g": ["b"]} if "group" in kind else {})


@pytest.mark.parametrize("line", ["b one 2", "b;0,5;1,5", "b 0,5 1,5", "soil depth 0 1"])
def test_a_line_that_salib_cannot_read_is_refused(line):
    with pytest.raises(ValueError, match="line 2"):
        read_parameter_file("a 1 3\n" + line)


def test_a_distribution_in_the_place_of_the_group_is_warned_of():
    with pytest.warns(UserWarning, match='write "NA" before it'):
        assert read_parameter_file("a 5 10 norm")[0][0]["distribution"] == "uniform"


@pytest.mark.parametrize("key", ["dist", "Dists", "dsits", "distributions", "distribution"])
def test_a_near_miss_of_dists_is_an_error(key):
    problem = PLAIN | {key: ["norm", "norm"]}
    for body in ({"inputs": problem}, problem):
        with pytest.raises(ValueError, match='did you mean "dists"'):
            parse_study(body | {"name": "s"})


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ({"units": "m"}, '"units"'),
        ({"group": ["g", "g"]}, 'mean "groups"'),
        ({"bounds": [[0, 1, 0.5]] * 2}, "the rest"),
    ],
)
def test_what_is_passed_over_is_warned_of(more, said):
    with pytest.warns(UserWarning, match=said):
        assert len(read_problem(PLAIN | more)[0]) == 2


def test_a_problem_with_a_name_is_a_study():
    problem = ProblemSpec(PLAIN | {"groups": ["g", "g"], "outputs": ["cost"]})
    study = parse_study({**problem, "name": "s", "budget": 30})
    assert (study.groups, study.outputs[0].name, study.budget) == ({"g": ("a", "b")}, "cost", 30)
    with pytest.raises(ValueError, match='did you mean "budget"'):
        parse_study({**problem, "name": "s", "budjet": 30})


def test_mutations_of_a_parameter_file_never_crash():
    rng, outcomes = random.Random(0), set()
    for _ in range(1500):
        text = rng.choice(list(FILES.values()))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = (
                text[:at] + rng.choice([*"\t;,| \"'#\n\r\0", "nan", "1e999", ""]) + text[at + rng.choice([0, 1, 5]) :]
            )
        try:
            outcomes.add(bool(read_parameter_file(text, lambda _: None)[0]))
        except ValueError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
