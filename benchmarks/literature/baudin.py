"""Baudin, Boumhaout, Delage, Iooss and Martinez: `pick_freeze`. The paper states findings, and prints no figures."""

import numpy as np
from SALib.analyze import sobol
from SALib.sample import sobol as saltelli_design

from benchmarks.literature.common import ISHIGAMI_INDICES, fitted, listed, numbers, sample_of
from benchmarks.models.problem import cube
from benchmarks.models.yardstick import ishigami
from gsa_engine import analyze
from gsa_engine.methods.pick_freeze import PickFreeze
from gsa_engine.methods.pick_freeze.pairing import roles
from gsa_engine.posterior import Interaction, first_and_total

ESTIMATORS = ("saltelli", "mauntz", "jansen", "martinez")
INPUTS = cube(3, -np.pi, np.pi)


def random_design(blocks, inputs, seed):
    a, b = np.random.default_rng(seed).random((2, blocks, 1, inputs))
    return np.where(roles(inputs, False), b, a).reshape(-1, inputs)


def unclipped(inputs, X, y, estimator):
    return fitted(PickFreeze(estimator=estimator), sample_of(inputs, X, y)).indices(first_and_total(range(len(inputs))))


def as_printed(y):
    """Eqs. 2 to 6 on the outputs as they are, not centred: each estimator's first-order, then total, indices."""
    table = y.reshape(-1, 5)
    a, ab, b, n = table[:, :1], table[:, 1:-1], table[:, -1:], len(table)
    variance = np.sum(a**2) / (n - 1) - n / (n - 1) * a.mean() ** 2
    parts = [
        [np.sum(b * ab, 0) / (n - 1) - np.mean(a * b), variance - np.sum(a * ab, 0) / (n - 1) + a.mean() ** 2],
        [np.sum(b * (ab - a), 0) / (n - 1), np.sum(a * (a - ab), 0) / (n - 1)],
        [variance - np.sum((b - ab) ** 2, 0) / (2 * n - 1), np.sum((a - ab) ** 2, 0) / (2 * n - 1)],
    ]
    correlations = np.corrcoef(table.T)
    return np.vstack([np.reshape(parts, (3, 6)) / variance, np.r_[correlations[-1, 1:-1], 1 - correlations[0, 1:-1]]])


def gap_to_salib():
    problem = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[-np.pi, np.pi]] * 3}
    X = saltelli_design.sample(problem, 256, seed=1)
    theirs = sobol.analyze(problem, ishigami(X), num_resamples=2)
    parts = first_and_total(range(3)) + [Interaction(pair) for pair in ((0, 1), (0, 2), (1, 2))]
    ours = fitted(PickFreeze(), sample_of(INPUTS, X, ishigami(X))).indices(parts).estimate
    return np.abs(ours - np.r_[theirs["S1"], theirs["ST"], theirs["S2"][np.triu_indices(3, 1)]]).max()


def coverage(designs, **options):
    method = {"name": "pick_freeze", **options}
    results = np.array([numbers(analyze(INPUTS, X, ishigami(X), method=method)) for X in designs])
    return np.mean((results[..., 1] <= ISHIGAMI_INDICES) & (results[..., 2] >= ISHIGAMI_INDICES), axis=0)


def rows():
    gap = gap_to_salib()
    yield "Largest gap to SALib on its own sample, before clipping", "—", f"{gap:.0e}", gap < 1e-12

    def rms(errors):
        return np.sqrt(np.mean(np.square(errors), axis=(0, -1)))

    order = "Saltelli, Mauntz, Jansen, Martinez"
    designs = [np.pi * (2 * random_design(1000, 3, seed) - 1) for seed in range(50)]
    near, far = (rms([as_printed(ishigami(X) + shift) - ISHIGAMI_INDICES for X in designs]) for shift in (-3.5, 1000))
    yield f"Printed formulas, Ishigami centred: rms error ({order})", "alike", listed(near, 3), near.max() < 0.1
    holds = (far[:2] > 10 * near[:2]).all() and np.allclose(far[2:], near[2:])
    yield "Printed formulas, Ishigami + 1,000", "the first two fail", listed(far, 3), holds
    ours = [[unclipped(INPUTS, X, ishigami(X) + 1000, one).estimate for one in ESTIMATORS] for X in designs]
    ours = rms(ours - ISHIGAMI_INDICES)
    yield "Our formulas, Ishigami + 1,000", "—", listed(ours, 3), ours.max() < 0.1

    slopes, designs = np.array([1, 1, np.sqrt(2e-4 / (1 - 1e-4))]), [random_design(1000, 3, k) for k in range(50)]
    small = np.array([[unclipped(cube(3), X, X @ slopes, one).estimate for one in ESTIMATORS] for X in designs]) - 1e-4
    first, total = rms(small[..., [2]]), rms(small[..., [5]])
    shown = [" ".join(f"{error:.0e}" for error in errors) for errors in (first, total)]
    holds = total[0] > 10 * total[1:].max()
    yield f"A total index of 0.0001: rms error ({order})", "Saltelli's suffers most", shown[1], holds
    yield "The first-order index of that input", "—", shown[0], None

    handed_out = [np.pi * (2 * PickFreeze().fixed_design(3, seed)(0, 5 * 256) - 1) for seed in range(200)]
    cases = {"our design, 256 blocks": handed_out}
    for blocks in (32, 256):
        cases[f"random, {blocks} blocks"] = [np.pi * (2 * random_design(blocks, 3, seed) - 1) for seed in range(200)]
    for name, designs in cases.items():
        covered = coverage(designs)
        yield (
            f"Ishigami: coverage of each 95% interval, 200 designs, {name}",
            "—",
            listed(covered),
            covered.min() >= 0.92,
        )
    covered = coverage(designs, estimator="martinez", intervals="asymptotic")
    yield "The last, with Martinez's asymptotic intervals", "0.95 for normal outputs", listed(covered), None
