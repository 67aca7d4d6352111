"""The Sobol' indices and Shapley effects of any posterior over functions, under any distribution of the inputs.

The estimates are those of the posterior mean, on as many points as its uncertainty warrants. The posterior draws are
evaluated on fewer points, together with the mean, so that the error of integration cancels in their deviations from it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector, even_places
from gsa_engine.integration.integrand import Integrand, PosteriorIntegrands
from gsa_engine.integration.variances import Variances, Wanted, jackknife_error, players_of
from gsa_engine.measures.constraints import summing_to_one
from gsa_engine.posterior import IndexEstimates, VarianceComponent, first_and_total


@dataclass(frozen=True)
class _Tuning:
    """These trade time for digits."""

    draw_evaluations: int = 2**13  # of each draw
    most_draw_points: int = 1024
    evaluations: int = 2**16  # of the mean, at most
    most_points: int = 2**15
    usual_inputs: int = 8  # with fewer, the mean costs less, and is evaluated so much more often
    # The standard error of integration to aim at: over the largest of the posterior's, and over a finite sample's.
    error_shares: tuple[float, float] = (0.1, 0.25)
    rough_error_shares: tuple[float, float] = (0.35, 0.5)
    least_error: float = 4e-4  # and none smaller is aimed at
    rough_points: int = 128  # from which the mean's are doubled
    widths_along: int = 1024  # points of a curve at which the draws are read; the others take their neighbours' widths


_TUNING = _Tuning()


@dataclass(frozen=True)
class PosteriorSample:
    """Some figures' `estimate` (figures,), their `draws` (figures, draws), and the standard `error` of integration."""

    estimate: Vector
    draws: Matrix
    error: Vector

    @staticmethod
    def of(estimate: Vector, paired: Matrix, error: Vector) -> "PosteriorSample":
        """`paired` (1 + draws, figures) has the mean's figures and each draw's on a few common points, or NaN.

        The draws are shifted by the mean's error on those points. Where the mean has no figure, their average stands.
        """
        draws, defined = paired[1:].T, np.isfinite(estimate + paired[0])
        of_draws = np.nansum(draws, axis=1) / np.maximum(np.isfinite(draws).sum(axis=1), 1)
        shift = np.where(defined, estimate - paired[0], 0)
        return PosteriorSample(np.where(defined, estimate, of_draws), draws + shift[:, None], error)

    def intervals(self) -> IndexEstimates:
        """They hold both kinds of error."""
        return IndexEstimates.from_draws(self.estimate, self.draws).with_error(self.error)


@dataclass(frozen=True)
class SampledIndices:
    """Plain arrays, from which the indices that were asked for are read."""

    players: Mask  # (players, inputs)
    wanted: Wanted  # in whose components an idle input stands for all the idle ones
    of_mean: Variances
    of_draws: Variances
    metric: Matrix | None
    metric_of_draws: Matrix | None
    effective_size: float

    @property
    def sampled(self) -> Sequence[VarianceComponent]:
        return self.wanted.components

    def indices(self, components: Sequence[VarianceComponent]) -> PosteriorSample:
        """Any of those that were sampled."""
        rows, sharers = self._rows(components)
        estimate, replicates, paired = (shares[:, rows] for shares in self._shares())
        return self._shared_out(estimate, replicates, paired, sharers)

    def shapley(self, sets: Mask) -> tuple[PosteriorSample, Vector]:
        """The summed Shapley effects of each set of inputs (sets, inputs), and each input's remainder."""
        rows, sharers = self._rows(first_and_total(range(self.players.shape[1])))
        (first, total), sharers = np.split(rows, 2), sharers[: len(rows) // 2]
        equal_parts = self.players / self.players.sum(axis=1, keepdims=True)

        def effects(shares: Matrix) -> Matrix:
            middle = np.clip(shares[:, first] + shares[:, total], 0, 2) / 2 / sharers
            return np.asarray(summing_to_one(middle + shares[:, len(self.sampled) :] @ equal_parts) @ sets.T)

        estimate, replicates, paired = self._shares()
        found = PosteriorSample.of(effects(estimate)[0], effects(paired), jackknife_error(effects(replicates)))
        # Any one of the idle inputs may hold all that they share.
        unassigned = sets @ ((sharers - 1) * np.nan_to_num(estimate[0, total]) / sharers / 2)
        error = np.hypot(self._with_finite_sample(found.error, found.estimate), unassigned)
        return replace(found, error=error), np.nan_to_num(estimate[0, len(self.sampled) :] @ equal_parts)

    def with_draws(self, draws: Integrand) -> "SampledIndices":
        """With these draws behind the components' intervals, and no Shapley effects."""
        wanted = Wanted(self.sampled, self.players[:0])
        return replace(self, of_draws=_of_draws(wanted, draws), metric_of_draws=draws.metric)

    def along(self, component: VarianceComponent, loadings: Matrix) -> IndexEstimates:
        """The index of each of some linear combinations of the coordinates (coordinates, combinations)."""
        ([row], sharers), places = self._rows([component]), np.arange(loadings.shape[1])

        def shares(variances: Variances, some: Vector) -> Matrix:
            part, whole = (
                np.einsum("fsct,ct->fst", covariances @ loadings[:, some], loadings[:, some]).reshape(-1, len(some))
                for covariances in (variances.parts[:, :, row], variances.whole)
            )
            return np.asarray(np.clip(part / np.maximum(whole, 1e-300), 0, 1))

        estimate = shares(self.of_mean.pooled(), places)
        read = even_places(len(places), _TUNING.widths_along)
        paired, replicates = shares(self.of_draws, read), shares(self.of_mean.jackknifed(), read)
        found = self._shared_out(estimate[:, read], replicates, paired, sharers).intervals()
        left, right = (
            found.rows(nearest.tolist()).moved_to(estimate[0] / sharers)
            for nearest in (np.searchsorted(read, places, side="right") - 1, np.searchsorted(read, places))
        )
        return IndexEstimates(left.estimate, np.minimum(left.lower, right.lower), np.maximum(left.upper, right.upper))

    def _shares(self) -> tuple[Matrix, Matrix, Matrix]:
        """The mean's in one row, their jackknife replicates, and those of the mean and the draws on common points."""
        return (
            self.of_mean.pooled().shares(self.metric)[0],
            self.of_mean.jackknifed().shares(self.metric)[0],
            self.of_draws.shares(self.metric_of_draws)[:, 0],
        )

    def _rows(self, components: Sequence[VarianceComponent]) -> tuple[Vector, Vector]:
        """Each one's place among those that were sampled, and the number of inputs that share that."""
        places = {component: place for place, component in enumerate(self.sampled)}
        stand_ins = [_of_player(component, self.players) for component in components]
        sizes = [len(new.inputs) / len(old.inputs) for new, old in zip(stand_ins, components, strict=True)]
        return np.array([places[component] for component in stand_ins]), np.array(sizes)

    def _shared_out(self, estimate: Matrix, replicates: Matrix, paired: Matrix, sharers: Vector) -> PosteriorSample:
        """Idle inputs share their index equally, but any one of them may hold all of it."""
        whole = PosteriorSample.of(np.clip(estimate[0], 0, 1), np.clip(paired, 0, 1), jackknife_error(replicates))
        each = whole.estimate / sharers
        error = np.hypot(self._with_finite_sample(whole.error, whole.estimate), (sharers - 1) * each / 2)
        return PosteriorSample(each, whole.draws + (each - whole.estimate)[:, None], error)

    def _with_finite_sample(self, error: Vector, index: Vector) -> Vector:
        """With a binomial error, if the points were picked from a finite sample."""
        variance = (np.clip(index * (1 - index), 0, 1) + 1 / self.effective_size) / self.effective_size
        return np.asarray(np.sqrt(error**2 + variance))


def draw_indices(
    posterior: PosteriorIntegrands, components: Sequence[VarianceComponent], *, shapley: bool = False
) -> SampledIndices:
    """For these components, each of at least one input; and with `shapley`, for the Shapley effects.

    Only their spread is of use so far: the estimates rest on the draws' few points, until they are `settled`.
    """
    draws, players = posterior.draws, players_of(posterior.mean)
    asked = [*components, *(first_and_total(range(players.shape[1])) if shapley else ())]
    sampled = list(dict.fromkeys(_of_player(component, players) for component in asked))
    wanted = Wanted(sampled, players if shapley else players[:0])
    of_draws = _of_draws(wanted, draws)
    of_mean = of_draws.combined(lambda field: field[:1].repeat(2, axis=1))
    return SampledIndices(players, wanted, of_mean, of_draws, draws.metric, draws.metric, draws.effective_size)


def _of_draws(wanted: Wanted, draws: Integrand) -> Variances:
    usual = _TUNING.draw_evaluations / wanted.evaluations_per_point(draws)
    return wanted.on(draws, 0, draws.affordable(usual, draws.least_points, _TUNING.most_draw_points), segments=1)


def settled(drawn: SampledIndices, posterior: PosteriorIntegrands, rough_error: float | None = None) -> SampledIndices:
    """With the mean's figures from as many points as the draws' spread warrants.

    Given a `rough_error`, it takes about a fifth of them, and aims at no smaller standard error than that.
    """
    mean, wanted, players, rough = posterior.mean, drawn.wanted, drawn.players, rough_error is not None
    cost, paired = wanted.evaluations_per_point(mean), drawn.of_draws.shares(drawn.metric_of_draws)[:, 0]
    spread = np.nan_to_num(np.clip(paired[1:] - paired[0], -1, 1)).std(axis=0).max()
    share, of_sample = _TUNING.rough_error_shares if rough else _TUNING.error_shares
    tolerance = max(share * spread, of_sample / np.sqrt(mean.effective_size), _TUNING.least_error, rough_error or 0)

    def sampled(integrand: Integrand, contrast: list[int]) -> Variances:
        evaluations = _TUNING.evaluations * max(_TUNING.usual_inputs / players.shape[1], 1)
        most = max(integrand.affordable(evaluations / cost, 1, _TUNING.most_points), 2 * integrand.least_points)
        start = replace(integrand, least_points=_TUNING.rough_points) if rough else integrand
        return wanted.settled(start, contrast, tolerance, most)

    if (control := posterior.control) is None:
        of_mean = sampled(mean, [1])
    else:  # the control on many points, plus the mean less the control on a few
        both = replace(mean, functions=lambda X: np.concatenate([control.functions(X), mean.functions(X)]))
        of_mean = sampled(control, [1]).combined(lambda many, few: many + few[1:] - few[:1], sampled(both, [-1, 1]))
    return replace(drawn, of_mean=of_mean, metric=mean.metric)


def sample_indices(
    posterior: PosteriorIntegrands, components: Sequence[VarianceComponent], *, shapley: bool = False
) -> SampledIndices:
    """Both steps at once."""
    return settled(draw_indices(posterior, components, shapley=shapley), posterior)


def _of_player(component: VarianceComponent, players: Mask) -> VarianceComponent:
    """That of all the idle inputs, in place of that of one of them."""
    if len(component.inputs) > 1:
        return component
    return type(component)(tuple(np.flatnonzero(players[players[:, component.inputs[0]]][0]).tolist()))
