"""The methods that turn runs into indices. The first is the default."""

from typing import Annotated

from gsa_engine.core.fields import one_of
from gsa_engine.methods.auto import Auto
from gsa_engine.methods.base import BaseMethod
from gsa_engine.methods.cosso import Cosso
from gsa_engine.methods.kl_blm import KlBlm
from gsa_engine.methods.pick_freeze import PickFreeze
from gsa_engine.methods.screening import Screening
from gsa_engine.methods.sparse_pce import SparsePce

__all__ = ["DEFAULT_METHOD", "METHODS", "Method"]

METHODS = (
    Auto,
    KlBlm,
    SparsePce,
    Cosso,
    Screening,
    PickFreeze,
)
DEFAULT_METHOD = METHODS[0]()

Method = Annotated[BaseMethod, one_of(METHODS, "name", bare=True)]
