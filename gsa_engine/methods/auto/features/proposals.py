"""Starting points for a new feature: the best of many random planes, judged on what is still unexplained."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from gsa_engine.arrays import Matrix, Vector
from gsa_engine.methods.auto.features.fitting import Feature, Ground
from gsa_engine.methods.auto.features.forms import LINK_VARIANCES, links

_PLANES = 384
_STARTS = 2  # for each form
_SHARPNESS = 4.0


def _feature(form: str, *blocks: tuple[Vector | float, Vector | float, bool]) -> Feature:
    """From each group of parameters' start, usual variance, and whether it is sparse."""
    columns = [
        np.broadcast_arrays(np.atleast_1d(start), usual, sparse, k) for k, (start, usual, sparse) in enumerate(blocks)
    ]
    theta, usual, sparse, groups = (np.concatenate(column) for column in zip(*columns, strict=True))
    return Feature(form, theta.astype(float), usual.astype(float), usual.astype(float), groups, sparse)


@dataclass(frozen=True)
class Proposals:
    ground: Ground
    importance: Vector  # of the input behind each row of φ; those of the lines sum to 1
    hints: Matrix  # directions that the spectrum points to (any, lines)
    rng: np.random.Generator

    def beside(self, features: list[Feature]) -> list[list[Feature]]:
        """Sets of features to try next: these and one more, or these with a further plane in a hinge."""
        ground, lines = self.ground, self.ground.lines
        residual = ground.whitener @ (ground.y - ground.values(features))
        residual /= np.sqrt(np.mean(residual**2))
        directions, offsets = self._directions(), self.rng.uniform(-1.3, 1.3, _PLANES)
        along = directions @ ground.phi[:lines]
        t = _SHARPNESS * (along + offsets[:, None])

        def best(shapes: Matrix) -> list[tuple[int, Vector]]:
            """The planes whose shapes (planes, functions, runs) have the most evidence, and their coefficients."""
            whitened = (shapes.reshape(-1, len(residual)) @ ground.whitener.T).reshape(shapes.shape)
            gram, pull = whitened @ whitened.transpose(0, 2, 1) + np.eye(shapes.shape[1]), whitened @ residual
            coefficients = np.linalg.solve(gram, pull[:, :, None])[:, :, 0]
            chosen: list[int] = []
            for k in np.argsort(np.linalg.slogdet(gram)[1] - (coefficients * pull).sum(axis=1), kind="stable"):
                if len(chosen) < _STARTS and all(abs(directions[k] @ directions[j]) < 0.9 for j in chosen):
                    chosen.append(int(k))
            return [(k, coefficients[k]) for k in chosen]

        def plane(k: int, sharpness: float) -> list[tuple[Vector | float, Vector | float, bool]]:
            usual = 1.5 * sharpness**2
            slopes = (sharpness * directions[k], usual * self.importance[:lines], True)
            return [
                slopes,
                (0 * self.importance[lines:], usual / 20 * self.importance[lines:], True),
                (sharpness * offsets[k], usual, False),
            ]

        slopes = (np.zeros(lines), 0.3 * self.importance[:lines], True)
        new = [_feature("gate", *plane(k, _SHARPNESS), slopes, (c, 1, False)) for k, c in best(expit(t)[:, None])]
        bends = np.logaddexp(0, t)[:, None] / np.hypot(1, _SHARPNESS)
        new += [_feature("hinge", *plane(k, _SHARPNESS), (c, 1, False)) for k, c in best(bends)]
        tried, spread = [1, 2, 3, 4, 5, 6, 15], np.sqrt(LINK_VARIANCES)
        profiles = (links(along[: _PLANES // 4].ravel()) * spread[:, None])[tried].reshape(len(tried), _PLANES // 4, -1)
        for k, c in best(profiles.transpose(1, 0, 2)):
            profile = np.bincount(tried, c, len(spread)) * spread
            blocks = [
                (profile[at], LINK_VARIANCES[at], False)
                for at in (slice(5), slice(5, 14), slice(14, 15), slice(15, 17))
            ]
            new.append(_feature("ridge", *plane(k, 1.0)[:2], *blocks))
        sets = [[*features, one] for one in new]

        for place, one in enumerate(features):
            if one.form == "hinge":
                planes = one.theta[:-1].reshape(-1, len(ground.phi) + 1)
                top = np.logaddexp.reduce(planes[:, :-1] @ ground.phi + planes[:, -1:], initial=0.0)
                sharpness = max(float(np.linalg.norm(planes[0, :-1])), 1.0)
                rises = (
                    np.sign(one.theta[-1]) * np.logaddexp(0, t * (sharpness / _SHARPNESS) - top)[:, None] / sharpness
                )
                for k, _ in best(rises * (rises[:, 0] @ ground.whitener.T @ residual > 0)[:, None, None]):
                    sets.append(
                        [
                            *features[:place],
                            _joined(_feature("hinge", *plane(k, sharpness)), one),
                            *features[place + 1 :],
                        ]
                    )
        return sets

    def _directions(self) -> Matrix:
        """Mostly of a few inputs each, the important ones more often."""
        lines = self.ground.lines
        importance = self.importance[:lines]
        rank = np.argsort(np.argsort(-np.log(importance) - self.rng.gumbel(size=(_PLANES, lines))))
        directions = self.rng.normal(size=(_PLANES, lines)) * np.sqrt(importance)
        directions *= rank < self.rng.choice([1, 2, 2, 3, 3, 4, lines, lines], (_PLANES, 1))
        directions[: 6 * len(self.hints)] = np.repeat(self.hints, 6, axis=0)
        return np.asarray(directions / (np.linalg.norm(directions, axis=1, keepdims=True) + 1e-100))


def _joined(plane: Feature, hinge: Feature) -> Feature:
    """The hinge with a further plane, put before its height."""
    fields = {"theta": plane.theta, "variances": plane.variances, "usual": plane.usual, "sparse": plane.sparse}
    fields["groups"] = plane.groups + hinge.groups.max() + 1
    return replace(hinge, **{name: np.insert(getattr(hinge, name), -1, new) for name, new in fields.items()})  # type: ignore[arg-type]
