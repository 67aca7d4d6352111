"""What is learned of one output, and its stored form."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from gsa_engine.core.arrays import Json
from gsa_engine.methods.base import BaseMethod
from gsa_engine.methods.stored import adapter, from_plain, to_plain
from gsa_engine.noise import NoiseHyperparameters

# Raise this whenever stored hyperparameters of any method would mean something else. Those of another format are
# never read: the output is learned anew from its runs.
HYPERPARAMETER_FORMAT = 7


@dataclass(frozen=True)
class Learned:
    """One output's scaling and its method's hyperparameters."""

    definition: str  # a digest of the study's settings that they depend on
    runs: int  # how many they were learned from
    centre: float
    scale: float
    hyperparameters: Any = None  # of the method's own type; None if none are needed, or the method refused
    refusal: str | None = None
    sources: list[str] | None = None  # the outputs that it is a combination of, the closest first; see `related/`
    derivatives: int = 0  # how many those runs had
    gradient_inputs: list[int] | None = None  # the varying inputs whose derivatives are used
    disagreeing: list[int] | None = None  # those whose derivatives disagree with the values
    noise: NoiseHyperparameters | None = None  # of a random simulator
    mean_from_noise: bool = False  # whether its mean stands in for the method's

    def to_json(self, method: BaseMethod) -> Json:
        """Plain data that `from_json` reads back exactly."""
        plain = {"hyperparameters": to_plain(method, self.hyperparameters), "noise": self.noise and asdict(self.noise)}
        return vars(self) | plain | {"format": HYPERPARAMETER_FORMAT}

    @staticmethod
    def from_json(stored: Json | None, method: BaseMethod, definition: str) -> "Learned | None":
        """None unless it was stored in this format, for this definition."""
        if stored is None or stored.get("format") != HYPERPARAMETER_FORMAT or stored["definition"] != definition:
            return None
        learned: Learned = adapter(Learned).validate_python(stored)
        return replace(learned, hyperparameters=from_plain(method, learned.hyperparameters))
