"""The methods that turn runs into indices. The first is the default."""

from typing import Annotated

from gsa_engine.core.fields import one_of
from gsa_engine.core.tables import implementations
from gsa_engine.methods.base import BaseMethod

__all__ = ["DEFAULT_METHOD", "METHODS", "Method"]

METHODS = implementations(
    __name__,
    "auto:Auto",
    "kl_blm:KlBlm",
    "sparse_pce:SparsePce",
    "cosso:Cosso",
    "screening:Screening",
    "pick_freeze:PickFreeze",
)
DEFAULT_METHOD: BaseMethod = METHODS[0]()

Method = Annotated[BaseMethod, one_of(METHODS, "name", bare=True)]
