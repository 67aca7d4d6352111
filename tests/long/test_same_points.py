"""Reading a study's result must not move its points."""

import numpy as np

from gsa_engine import Session
from testbed.models.problem import cube

PAIR = [{"inputs": ["x1", "x2"], "spearman": 0.6}]


def test_a_study_of_a_curve_and_an_event_takes_the_same_points_however_often_it_is_read():
    axis = {"name": "t", "values": [0, 1, 2]}
    outputs = [{"name": "y", "axis": axis}, {"name": "peak", "of": "y", "reduce": "max"}]
    outputs.append({"name": "high", "of": "peak", "above": 1})
    spec = {"inputs": cube(2), "outputs": outputs, "correlations": PAIR, "method": "kl_blm", "seed": 1}

    def points(*, read):
        session = Session(spec | {"budget": 30, "initial_design": {"size": 12}})
        for count in (12, 1, 1, 1):
            for run in session.ask(count):
                a, b = run.inputs.values()
                session.tell(run, [a, np.sin(3 * a) * b, a * a + b])
            if read and len(session) == 13:
                session.result()
        return session.records()

    assert points(read=True) == points(read=False)
