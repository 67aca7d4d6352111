"""The distributions that an input can have. The first is the default."""

from typing import Annotated

from gsa_engine.core.fields import one_of
from gsa_engine.inputs.base import BaseInput
from gsa_engine.inputs.distributions.beta import Beta
from gsa_engine.inputs.distributions.categorical import Categorical
from gsa_engine.inputs.distributions.constant import Constant
from gsa_engine.inputs.distributions.discrete import Discrete
from gsa_engine.inputs.distributions.empirical import Empirical
from gsa_engine.inputs.distributions.gamma import Gamma
from gsa_engine.inputs.distributions.gumbel import Gumbel
from gsa_engine.inputs.distributions.integer import Integer
from gsa_engine.inputs.distributions.joint import SetJointly
from gsa_engine.inputs.distributions.lognormal import LogNormal
from gsa_engine.inputs.distributions.loguniform import LogUniform
from gsa_engine.inputs.distributions.normal import Normal
from gsa_engine.inputs.distributions.triangular import Triangular
from gsa_engine.inputs.distributions.uniform import Uniform
from gsa_engine.inputs.distributions.weibull import Weibull

__all__ = ["Input"]

DISTRIBUTIONS = (
    Uniform,
    LogUniform,
    Triangular,
    Normal,
    LogNormal,
    Gumbel,
    Weibull,
    Gamma,
    Beta,
    Empirical,
    Integer,
    Discrete,
    Categorical,
    Constant,
    SetJointly,
)

Input = Annotated[BaseInput, one_of(DISTRIBUTIONS, "distribution")]
