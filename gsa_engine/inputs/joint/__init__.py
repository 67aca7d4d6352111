"""Joint distributions of the inputs."""

from gsa_engine.core.tables import implementations
from gsa_engine.inputs.joint.independent import Independent
from gsa_engine.inputs.joint.protocol import InputDistribution

__all__ = ["JOINT_DISTRIBUTIONS", "Independent", "InputDistribution"]

JOINT_DISTRIBUTIONS: tuple[type[InputDistribution], ...] = implementations(
    __name__,
    "independent:Independent",
    "copula:GaussianCopula",
    "dirichlet:Dirichlet",
    "sample:SampleDistribution",
    "constrained:Constrained",
    "blocks:IndependentBlocks",
)
