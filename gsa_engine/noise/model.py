"""`Noise`: the law of a random simulator's result, given the runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.formulas import Symbolic, SymbolicPoints
from gsa_engine.noise.basis import NoiseBasis
from gsa_engine.noise.law import Atom, Law, RegimeLaw
from gsa_engine.noise.regime import Gate, Regime, RegimeForm, Sample, chance_of
from gsa_engine.noise.regression import Regression, regress
from gsa_engine.observations import Observations
from gsa_engine.posterior import FunctionPosterior

_STEPS = 8  # at most, from the coefficients that were learned
_INFLATION = 1.15  # of the draws' deviations, for the choice of a form and of its prior; set by the intervals' coverage
_POINTWISE_DRAWS = 32  # from which a prediction's standard deviation comes
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Split:
    """A run is of the upper regime if its result exceeds `cut + slope * anchor`."""

    cut: float
    slope: float
    theta: list[float]
    coefficients: list[float]  # of logit π

    def is_upper(self, y: Vector, anchor: Vector) -> Mask:
        return np.asarray(y > self.cut + self.slope * anchor)


@dataclass(frozen=True)
class NoiseHyperparameters:
    claims: list[float]  # see `NoiseBasis`
    regimes: list[RegimeForm | float]  # a number is a regime that always gives that result
    split: Split | None
    gain: float  # in leave-one-out log density, over even, normal noise about the method's mean


@dataclass(frozen=True)
class Noise:
    """On the scale of `data.y`."""

    data: Observations
    sample: Sample
    regimes: Sequence[Regime | Atom]
    upper: Mask | None  # each run's regime, if there are two
    gate: Regression | None
    anchor: Callable[[], FunctionPosterior]  # the method's surrogate of the mean
    log_shrinkage: float  # of σ, for the part of the residuals that is the anchor's own error

    @staticmethod
    def of(
        data: Observations,
        learned: NoiseHyperparameters,
        left_out: Vector,
        noise_variance: float,
        anchor: Callable[[], FunctionPosterior],
    ) -> "Noise":
        """`left_out` and `noise_variance` are the anchor's."""
        sample, split = sample_of(data, NoiseBasis(data.marginals, learned.claims), data.y - left_out), learned.split
        upper = split.is_upper(data.y, sample.anchor) if split else None
        parts = [sample] if upper is None else [sample.rows(~upper), sample.rows(upper)]
        regimes = [
            Regime.of(part if len(part.y) else sample, form, _STEPS) if isinstance(form, RegimeForm) else Atom(form)
            for part, form in zip(parts, learned.regimes, strict=True)
        ]
        gate = None
        if split and upper is not None:
            likelihood, start = gate_of(sample, regimes, upper), (np.array(split.coefficients), np.array(split.theta))
            gate = regress(likelihood, likelihood.prior(sample.basis), *start, _STEPS, learning=False)
        share = np.clip(noise_variance / max(float(np.mean(left_out**2)), 1e-300), 1e-12, 1)
        shrinks = gate is None and any(isinstance(one, Regime) and one.form.anchored for one in regimes)
        return Noise(data, sample, regimes, upper, gate, anchor, float(shrinks * np.log(share) / 2))

    @property
    def anchored(self) -> bool:
        """Whether it rests on the method's surrogate."""
        return any(isinstance(regime, Regime) and regime.form.anchored for regime in self.regimes)

    def laws(self, count: int, seed: int = 0) -> Callable[[Matrix], Law]:
        """From X (points, inputs) to the law there: under the posterior mode, then under so many draws."""
        coefficients = self._coefficients(count, seed)
        if not self.anchored:
            return lambda X: self._law(coefficients, self.sample.basis.at(X), None)
        anchor = self.anchor()
        mean, draws = anchor.mean_and_draws(0), anchor.draw(count, seed) if count else lambda X: np.empty((0, len(X)))
        return lambda X: self._law(coefficients, self.sample.basis.at(X), np.vstack([mean(X), draws(X)]))

    def pointwise(self, X: Symbolic) -> Law:
        """The same with a few draws that are right at each point alone. X may be symbolic."""
        anchor = None
        if self.anchored:
            scores = special.ndtri((np.arange(_POINTWISE_DRAWS) + 0.5) / _POINTWISE_DRAWS)
            if isinstance(X, SymbolicPoints):
                mean, variance = self.anchor().formula(X)
                std = np.sqrt(variance)
            else:
                mean, std = self.anchor().predict(X)
            anchor = mean + np.r_[0, scores][:, None] * std
        return self._law(self._coefficients(_POINTWISE_DRAWS, 0), self.sample.basis.at(X), anchor)

    @cached_property
    def at_runs(self) -> Law:
        """Under the posterior mode, about the anchor's left-out predictions, from which σ was learned."""
        return self._law(self._coefficients(0, 0), self.sample.terms, self.sample.anchor[None], shrunk=False)

    @cached_property
    def left_out(self) -> Law:
        """At each run, as the other runs would have it."""
        laws: list[RegimeLaw] = []
        for side, regime in enumerate(self.regimes):
            if isinstance(regime, Atom):
                laws.append(regime)
                continue
            latent = np.vstack(
                regime.latent(regime.posterior.coefficients[None], self.sample.terms, self.sample.anchor)
            )
            own = np.ones(latent.shape[1], bool) if self.upper is None else self.upper == side
            if own.any():
                latent[:, own] = regime.left_out
            laws.append(regime.law(*latent[:, None]))
        return Law(laws, self.gate and chance_of(self.gate.left_out))

    def std(self, X: Matrix) -> Vector:
        """Of a result at each point, under the posterior mode."""
        return np.asarray(np.sqrt(self.laws(0)(X).moments()[1][0]))

    def _coefficients(self, count: int, seed: int) -> list[Matrix]:
        """Those of each regime that has any, then of the gate."""
        posteriors = [one for one in (*self.regimes, self.gate) if isinstance(one, Regime | Regression)]
        return [one.draws(count, np.random.default_rng([seed, k]), _INFLATION) for k, one in enumerate(posteriors)]

    def _law(self, coefficients: Sequence[Matrix], terms: Symbolic, anchor: Symbolic, *, shrunk: bool = True) -> Law:
        laws: list[RegimeLaw] = []
        drivers, remaining = [], iter(coefficients)
        for regime in self.regimes:
            if isinstance(regime, Atom):
                laws.append(regime)
                continue
            location, log_scale = regime.latent(next(remaining), terms, anchor)
            laws.append(regime.law(location, log_scale, shrunk * self.log_shrinkage))
            drivers += regime.form.drivers(location) if self.gate else []
        if self.gate is None:
            return Law(laws)
        of_terms, of_drivers = np.hsplit(next(remaining), [self.sample.basis.fewer])
        logit = of_terms @ terms[: self.sample.basis.fewer]
        return Law(laws, chance_of(sum((of_drivers[:, [k]] * driver for k, driver in enumerate(drivers)), logit)))


def gate_of(sample: Sample, regimes: Sequence[Regime | Atom], upper: Mask) -> Gate:
    drivers = [
        driver
        for one in regimes
        if isinstance(one, Regime)
        for driver in one.form.drivers(one.latent(one.posterior.coefficients[None], sample.terms, sample.anchor)[0])
    ]
    return Gate(np.vstack([sample.terms[: sample.basis.fewer], *drivers]), upper)


def sample_of(data: Observations, basis: NoiseBasis, anchor: Vector) -> Sample:
    """Equal results are spread evenly over the gap to the nearest other one, so that they have a density."""
    _, group, counts = np.unique(data.y, return_inverse=True, return_counts=True)
    width = cell_widths(data.y) * (counts[group] > 1)
    order = np.argsort(np.lexsort((data.y, *data.X.T)))  # so that the order of the runs cannot matter
    return Sample(basis, basis.at(data.X), data.y + width * (order * _GOLDEN % 1 - 0.5), width**2 / 12, anchor)


def cell_widths(y: Vector) -> Vector:
    """The gap between each result and the nearest that differs from it."""
    values, group = np.unique(y, return_inverse=True)
    gaps = np.diff(values)
    return np.asarray(np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])[group])
