import numpy as np
import pytest

from benchmarks.models.problem import cube
from gsa_engine.fitting.fit import Runs, learn
from gsa_engine.spec import Study
from service.fitter import crew


def test_outputs_learned_in_other_processes_are_the_same_even_if_one_is_killed(monkeypatch):
    monkeypatch.setattr(crew, "_SIZE", 2)
    X = np.random.default_rng(0).random((200, 3))
    study = Study(name="s", inputs=cube(3), outputs=["a", "b", "c"], method="kl_blm")
    runs = Runs(np.arange(200), X, np.sin(X * [2, 5, 9]), np.arange(200))
    here = learn(study, runs)

    def check():
        for name, learned in crew.learn_outputs(study, runs).items():
            assert learned["model"] == pytest.approx(here[name]["model"])

    check()
    child = crew._idle.get_nowait()
    child.kill()
    crew._idle.put(child)
    check()
    while not crew._idle.empty():
        child = crew._idle.get()
        child.communicate(timeout=60)  # returns only if the child ends when its pipe closes
