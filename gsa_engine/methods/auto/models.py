"""A learned spectrum as a KL-BLM: its strongest terms, with the rest as noise (Pronzato 2019, eqs. 3.10 and 3.11)."""

import numpy as np

from gsa_engine.core.arrays import Json, Matrix, Vector
from gsa_engine.inputs.marginals import Marginal
from gsa_engine.linear import LinearModel, Terms, largest_variance_terms
from gsa_engine.methods.auto.atoms import Atoms
from gsa_engine.methods.auto.prior import Prior
from gsa_engine.methods.auto.shapes import with_shapes

_NEGLIGIBLE = 1e-4  # a term's prior variance, relative to the nugget over the runs


def spectrum_model(marginals: tuple[Marginal, ...], learned: Json) -> LinearModel:
    atoms = Atoms(marginals)
    spectrum = Prior(atoms).spectrum(np.array(learned["knobs"]))
    loadings = np.broadcast_to(np.eye(atoms.rank.shape[1]), atoms.gram.shape)
    if "shapes" in learned:
        spectrum = with_shapes(spectrum, np.array(learned["loose"]))
        loadings = np.concatenate([loadings, np.array(learned["shapes"])[:, None]], axis=1)
    roots = loadings * np.sqrt(spectrum.variances)[:, :, None]
    bases, variances = zip(*(atoms.principal(column, root) for column, root in enumerate(roots)), strict=True)

    count = int(np.clip(6 * learned["runs"], 400, 1600))
    degrees, prior = largest_variance_terms(
        [own * ready for own, ready in zip(variances, spectrum.readiness, strict=True)], count
    )
    joint = np.count_nonzero(degrees, axis=1) > 1
    alone = np.zeros((sum(map(len, variances)), len(marginals)), degrees.dtype)
    owners = np.repeat(np.arange(len(marginals)), list(map(len, variances)))
    alone[np.arange(len(alone)), owners] = np.concatenate([np.arange(1, len(own) + 1) for own in variances])
    degrees, prior = (
        np.vstack([alone, degrees[joint]]),
        np.r_[np.concatenate(variances), spectrum.interaction * prior[joint]],
    )
    kept = np.argsort(-prior, kind="stable")[:count]
    kept = kept[prior[kept] > _NEGLIGIBLE * spectrum.nugget / learned["runs"]]
    degrees, prior = np.vstack([0 * degrees[:1], degrees[kept]]), np.r_[1.0, prior[kept]]

    def truncation(X: Matrix, features: Matrix) -> Vector:
        own = np.array([weights @ basis.at(x) ** 2 for basis, weights, x in zip(bases, variances, X.T, strict=True)])
        product = np.expm1(np.log1p(spectrum.readiness[:, None] * own).sum(axis=0))
        whole = 1 + spectrum.interaction * product + spectrum.alone @ own
        return np.asarray(np.maximum(whole - np.einsum("j,jk,jk->k", prior, features, features), 1e-13 * whole))

    return LinearModel(Terms(bases, degrees), prior, spectrum.nugget, truncation)
