"""Other libraries' Sobol' indices from few runs: the baseline to beat. Needs the `bench` extra."""

from functools import partial

import numpy as np
import openturns as ot
from SALib.analyze import sobol
from SALib.sample import sobol as sobol_design
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel

ot.TBB.SetThreadsNumber(1)
ot.Log.Show(ot.Log.NONE)

KERNELS = {"Matérn 5/2": partial(Matern, nu=2.5), "RBF": RBF}


def marginal(spec):
    low, high = spec.get("lower"), spec.get("upper")
    match spec["distribution"]:
        case "uniform":
            return ot.Uniform(low, high)
        case "loguniform":
            return ot.LogUniform(np.log(low), np.log(high))
        case "triangular":
            return ot.Triangular(low, spec["mode"], high)
        case "normal":
            law = ot.Normal(spec["mean"], spec["std"])
        case "lognormal":
            law = ot.LogNormal(spec["log_mean"], spec["log_std"])
        case "gumbel":
            law = ot.Gumbel(spec["scale"], spec["location"])
    if low is not None:
        law = ot.TruncatedDistribution(law, low, ot.TruncatedDistribution.LOWER)
    if high is not None:
        law = ot.TruncatedDistribution(law, high, ot.TruncatedDistribution.UPPER)
    return law


def fit_pce(problem, X, y, terms_per_run=5):
    """Sparse chaos by LARS; the degree and q-norm with the least corrected leave-one-out error."""
    runs, d = X.shape
    marginals = [marginal(spec) for spec in problem.inputs]
    law = ot.JointDistribution(marginals)
    families = [ot.StandardDistributionPolynomialFactory(m) for m in marginals]
    cap = min(terms_per_run * runs, 4000, 3e8 / runs**2)  # candidate terms; the last bounds the time

    def fit(basis, size):
        for method in ("Cholesky", "SVD"):  # the same answer, but the first is faster and can fail
            ot.ResourceMap.SetAsString("LeastSquaresMetaModelSelection-DecompositionMethod", method)
            lars = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
            algorithm = ot.FunctionalChaosAlgorithm(
                X, y[:, None], law, ot.FixedStrategy(basis, size), ot.LeastSquaresStrategy(lars)
            )
            try:
                algorithm.run()
            except (RuntimeError, TypeError):
                continue
            return min(algorithm.getResult().getErrorHistory()), algorithm.getResult()
        return np.inf, None

    fits = []
    for q in (0.5, 0.75, 1.0):
        order = ot.HyperbolicAnisotropicEnumerateFunction(d, q) if q < 1 else ot.LinearEnumerateFunction(d)
        basis = ot.OrthogonalProductPolynomialFactory(families, order)
        least, stalled = np.inf, 0
        for degree in range(1, 21):
            size = order.getBasisSizeFromTotalDegree(degree)
            if size > cap or stalled == 4:  # UQLab stops at 2, too soon for even or odd functions
                break
            fits.append(fit(basis, size))
            least, stalled = (fits[-1][0], 0) if fits[-1][0] < least else (least, stalled + 1)
    varying = [f for f in fits if f[1] is not None and len(f[1].getIndices()) > 1]
    return min(varying or fits, key=lambda f: f[0])[1]


def openturns_pce(problem, X, y, seed):
    """The indices of that expansion."""
    indices, d = ot.FunctionalChaosSobolIndices(fit_pce(problem, X, y)), X.shape[1]
    return [indices.getSobolIndex(i) for i in range(d)], [indices.getSobolTotalIndex(i) for i in range(d)]


def fit_gp(X, y):
    """Matern 5/2, one length-scale per input, by maximum likelihood from several starts. Returns its mean."""
    low, width = X.min(axis=0), np.ptp(X, axis=0)
    fits = []
    for start in (0.5, 2.0, 0.2, 1.0)[: 4 if len(X) <= 200 else 2]:
        matern = Matern(np.full(X.shape[1], start), (1e-2, 1e3), nu=2.5)
        kernel = ConstantKernel(1, (1e-2, 1e6)) * matern + WhiteKernel(1e-3, (1e-8, 1e-2))
        fits.append(GaussianProcessRegressor(kernel, normalize_y=True).fit((X - low) / width, y))
    best = max(fits, key=lambda fit: fit.log_marginal_likelihood_value_)
    scale = np.sqrt(5) / (best.kernel_.k1.k2.length_scale * width)
    runs, weights = (X - low) * scale, best.alpha_ * best.kernel_.k1.k1.constant_value * y.std()
    right = np.vstack([-2 * runs.T, np.sum(runs**2, axis=1), np.ones(len(X))])

    def mean(x):
        """`best.predict` in a quarter of its time, which is most of the benchmark's."""
        x = (x - low) * scale
        squares = np.column_stack([x, np.ones(len(x)), np.sum(x**2, axis=1)]) @ right
        r = np.sqrt(np.abs(squares, out=squares))
        squares *= 1 / 3
        squares += r
        squares += 1
        squares *= np.exp(np.negative(r, out=r), out=r)
        return y.mean() + squares @ weights

    between = (X[1:] + X[:-1]) / 2
    np.testing.assert_allclose(mean(between), best.predict((between - low) / width), rtol=0, atol=1e-4 * y.std())
    return mean


def plain_gp(X, y, kernel="Matérn 5/2"):
    """The `predict` of scikit-learn's Gaussian process, as it comes."""
    centre, scale = X.mean(axis=0), X.std(axis=0)
    covariance = ConstantKernel() * KERNELS[kernel](np.ones(X.shape[1])) + WhiteKernel(1e-4)
    fit = GaussianProcessRegressor(covariance, normalize_y=True).fit((X - centre) / scale, y)
    return lambda x, **options: fit.predict((x - centre) / scale, **options)


def pick_freeze(problem, mean, seed, tolerance=0.002, most=2**17):
    """Saltelli's and Jansen's formulas on Sobol' points, doubled until the indices move by under `tolerance` in sum."""
    d = len(problem.inputs)
    sequence = qmc.Sobol(2 * d, rng=np.random.default_rng([seed, 1]))
    outputs, previous, rows = np.empty((d + 2, 0)), np.inf, 2**13
    while True:
        unit = sequence.random(rows - outputs.shape[1]).clip(1e-12, 1 - 1e-12)
        a, b = problem.from_unit(unit[:, :d]), problem.from_unit(unit[:, d:])
        designs = (np.where(from_b, b, a) for from_b in (False, True, *np.eye(d, dtype=bool)))
        new = [np.concatenate([mean(part) for part in np.split(x, len(x) // 256)]) for x in designs]
        outputs = np.hstack([outputs, new])
        change, centred = outputs[2:] - outputs[0], outputs[1] - outputs[:2].mean()
        indices = np.array([(centred * change).mean(axis=1), (change**2).mean(axis=1) / 2]) / outputs[:2].var()
        if np.abs(indices - previous).sum() < tolerance or rows >= most:
            return indices
        previous, rows = indices, 2 * rows


def gp(problem, X, y, seed):
    """The indices of the mean of scikit-learn's Gaussian process."""
    return tuple(pick_freeze(problem, fit_gp(X, y), seed))


def salib_sobol(problem, X, y, seed):
    """Pick-freeze on SALib's own design, of at most as many runs as X has."""
    d = len(problem.inputs)
    cube = {"num_vars": d, "names": problem.names, "bounds": [[0, 1]] * d}
    unit = sobol_design.sample(cube, len(X) // (d + 2), calc_second_order=False, seed=seed)
    result = sobol.analyze(cube, problem.model(problem.from_unit(unit)), calc_second_order=False, seed=seed + 1)
    return result["S1"], result["ST"]
