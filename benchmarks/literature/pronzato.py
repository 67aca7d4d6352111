"""Pronzato (2019): `kl_blm`."""

import numpy as np
from scipy.stats import qmc

from benchmarks.literature.common import (
    ISHIGAMI_INDICES,
    S1,
    S2,
    S13,
    fitted,
    g_indices,
    listed,
    numbers,
    sample_of,
    spread_hypercubes,
)
from benchmarks.models.problem import cube
from benchmarks.models.yardstick import g_function, ishigami
from gsa_engine import analyze
from gsa_engine.design.optimal import DesignProblem
from gsa_engine.inputs.marginals import UniformMarginal
from gsa_engine.linear import largest_variance_terms
from gsa_engine.methods.kl_blm import KlBlm
from gsa_engine.methods.kl_blm.modes import modes
from gsa_engine.methods.kl_blm.tuning import best_theta
from gsa_engine.posterior import Closed, Interaction, first_and_total
from gsa_engine.results.density import exact_posterior

UNIT = UniformMarginal(0.0, 1.0)
PAIRS = [(0, 1), (0, 2), (1, 2)]
TABLE_1 = {
    20: [0.0803, 0.1468, 0.1447, 0.1879, 0.9208, 0.1295, 0.9314, 0.9247],
    100: [0.0180, 0.0304, 0.0322, 0.0408, 0.9799, 0.0320, 0.9779, 0.9762],
}
TABLE_2 = {  # first-order, total, second-order and closed second-order indices
    64: [92, 98, 99, 98, 99, 97, 100, 67, 100, 97, 99, 98],
    128: [100, 95, 97, 93, 95, 78, 99, 59, 96, 78, 93, 93],
    256: [99, 97, 89, 96, 96, 85, 99, 73, 65, 85, 96, 96],
}


def papers_points(count):
    """Sobol' points from the origin; the third input has the direction numbers 1, 1, where SciPy has 1, 3."""
    points, directions = qmc.Sobol(3, scramble=False).random(count), [1, 1]
    while len(directions) < 16:
        directions.append(2 * directions[-1] ^ 4 * directions[-2] ^ directions[-2])
    gray, third = np.arange(count) ^ (np.arange(count) >> 1), np.zeros(count, int)
    for bit, direction in enumerate(directions):
        third ^= (gray >> bit & 1) * (direction << (15 - bit))
    points[:, 2] = third / 2**16
    return points


def ishigami_sample(unit):
    return sample_of(cube(3), unit, ishigami(np.pi * (2 * unit - 1)))


def papers_fit(sample, theta=2.0):
    return fitted(KlBlm(theta=theta, terms=len(sample.y), grid=100), sample)


def inner_products(grid):
    """Table 1's entries that are not 0, without their signs, which are arbitrary."""
    nodes, weights = np.polynomial.legendre.leggauss(400)
    polynomials = np.polynomial.legendre.legvander(nodes, 2).T * np.sqrt([[1], [3], [5]])
    extensions = modes(UNIT, "matern32", 2.0, 2, grid).basis.at((nodes + 1) / 2)[2:5]
    table = np.abs((np.vstack([polynomials, extensions]) * weights / 2) @ extensions.T)
    return table[[0, 1, 1, 2, 3, 3, 4, 5], [1, 0, 2, 1, 0, 2, 1, 2]]


def rho(theta, inputs, terms=64, trend=2):
    """Eq. 4.7. The sum of all eigenvalues is the kernel's mean on the diagonal."""
    one = modes(UNIT, "matern32", theta, trend, 100)
    kept = largest_variance_terms([one.spectrum] * inputs, terms)[1]
    return kept.sum() / one.diagonal(np.linspace(0, 1, 100)).mean() ** inputs


def appendix_design():
    """The sizes of the optimal measure's support, and of what algorithm 1 leaves of it at τ = 1.1."""
    model = KlBlm(grid=100).model([UNIT] * 2, 2.0, 20)
    problem = DesignProblem.of(model, first_and_total(range(2))[:2], qmc.Sobol(2, scramble=False).random(1024))
    points, weights = problem.measure(20)
    support = len(points)
    while True:
        fewer, weights = problem.merged(points, weights, 20)
        if problem.cost(fewer) > 1.1 * problem.cost(points, len(fewer) / len(points)):
            return support, len(points)
        points = fewer


def monte_carlo_gap(posterior, part, draws=200_000):
    """The largest gap between the exact cumulative posterior and that of draws of the coefficients."""
    solver, exact = posterior.solver, exact_posterior(posterior, part, 0.95)
    covariance = solver.scale * posterior.model.optimism * solver.times(np.eye(len(solver.coefficients)))
    squares = np.random.default_rng(1).multivariate_normal(solver.coefficients, covariance, draws, method="eigh") ** 2
    drawn = np.sort(squares @ posterior.model.terms.within([part])[0] / squares[:, 1:].sum(axis=1))
    return np.abs(np.searchsorted(drawn, exact.x) / draws - exact.cumulative).max()


def _covered(posterior, parts, truth):
    estimate, deviation = posterior.normal_approximation(parts)
    return np.abs(estimate - truth) <= 2 * deviation


def _near(figure, paper, ours, tolerance, digits=4):
    paper, ours = np.atleast_1d(paper), np.atleast_1d(ours)
    return figure, listed(paper, digits), listed(ours, digits), np.abs(paper - ours).max() <= tolerance


def rows():
    few, many = ishigami_sample(papers_points(64)), ishigami_sample(papers_points(256))
    first, pair = [Closed((0,))], [Interaction((0, 2))]
    yield _near("Ishigami: S1 from 64 runs", 0.3337, papers_fit(few).gradient(first)[0], 1e-3)
    yield _near("Ishigami: S13 from 256 runs", 0.2408, papers_fit(many).gradient(pair)[0], 1e-3)
    thetas = [best_theta(sample, "matern32") for sample in (few, many)]
    yield _near("θ by leave-one-out, from 64 and 256 runs", [1.32, 1.25], thetas, 0.015, 2)
    with_theta = papers_fit(few, thetas[0]).gradient(first)[0][0], papers_fit(many, thetas[1]).gradient(pair)[0][0]
    yield _near("S1 and S13 with those θ", [0.3188, 0.2448], with_theta, 1e-3)
    for grid, paper in TABLE_1.items():
        yield _near(f"Table 1, {grid} nodes", paper, inner_products(grid), 1e-3)
    ours = [rho(theta, inputs) for inputs in (2, 3) for theta in (2.0, 20.0)]
    yield _near("ρ(2) and ρ(20) for 2 inputs, then for 3", [0.9993, 0.8290, 0.9845, 0.5083], ours, 5e-3)
    yield _near("ρ(2) for 10 inputs and 512 terms", 0.6130, rho(2.0, 10, 512, 0), 5e-3)

    gap = max(monte_carlo_gap(papers_fit(few), part) for part in [*first, *pair, Interaction((0, 1))])
    yield "Exact posterior against 200,000 draws: largest gap in probability", "—", f"{gap:.4f}", gap < 0.005
    support, cut = appendix_design()
    yield (
        "Appendix: support points, and those left",
        "44, 18",
        f"{support}, {cut}",
        abs(support - 44) + abs(cut - 18) <= 6,
    )

    parts = first_and_total(range(3)) + [kind(pair) for kind in (Interaction, Closed) for pair in PAIRS]
    truth = np.r_[ISHIGAMI_INDICES, 0, S13, 0, S1 + S2, S1 + S13, S2]
    for runs, paper in TABLE_2.items():
        designs = spread_hypercubes(runs, 3, 100, 10_000)
        ours = np.mean([_covered(papers_fit(ishigami_sample(unit)), parts, truth) for unit in designs], axis=0)
        pooled = (ours + np.divide(paper, 100)) / 2
        within = np.abs(ours - np.divide(paper, 100)) <= 3 * np.sqrt(2 * pooled * (1 - pooled) / 100)
        yield f"Table 2, {runs} runs: coverage in %, 100 designs", listed(paper, 0), listed(100 * ours, 0), within.all()

    a = np.arange(1, 11)
    samples = [sample_of(cube(10), unit, g_function(a)(unit)) for unit in spread_hypercubes(512, 10, 100, 2000)]
    ours = np.mean([_covered(papers_fit(one), first_and_total(range(10)), g_indices(a)) for one in samples], axis=0)
    shown = f"{ours.mean():.3f} (worst index {ours.min():.2f})"
    yield "g-function, 10 inputs, 512 runs: coverage, 100 designs", "≥ 0.99", shown, ours.mean() >= 0.97
    results = np.array([numbers(analyze(cube(10), one.X, one.y, method="kl_blm")) for one in samples[:20]])
    served = np.mean((results[..., 1] <= g_indices(a)) & (g_indices(a) <= results[..., 2]))
    yield "The same with our defaults and 95% intervals, 20 designs", "—", f"{served:.3f}", served >= 0.97
