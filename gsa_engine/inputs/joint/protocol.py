"""What measures and designs need of the inputs' joint distribution."""

from typing import Protocol

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.inputs.joint.conditioning import Fixed
from gsa_engine.inputs.marginals import Marginal


class InputDistribution(Protocol):
    """The joint distribution of the varying inputs. X and U are (points, inputs), and U lies in the unit cube."""

    @property
    def names(self) -> tuple[str, ...]: ...

    @property
    def marginals(self) -> tuple[Marginal, ...]: ...

    @property
    def independent(self) -> bool:
        """Whether it is the product of its marginals, so that an orthonormal expansion gives the indices."""

    def from_unit_cube(self, U: Matrix) -> Matrix:
        """Points that follow the distribution if U is uniform."""

    def weighted_points(self, U: Matrix) -> tuple[Matrix, Vector]:
        """Points, and weights (points,) under which they follow the distribution if U is uniform.

        Unlike `from_unit_cube`, it takes each tail from one connected part of the cube, where importance sampling can
        find it. A point of weight 0 is possible, but unrelated to its neighbours.
        """

    def conditional(self, X: Matrix, fixed: Fixed, U: Matrix) -> Matrix:
        """X with the `fixed` columns kept, and the others drawn by U from their distribution given those.

        `fixed` may also be a mask (points, inputs), to keep other values in each point.
        """
