from typing import Literal

from gsa_engine.methods.kl_blm import KlBlm

__all__ = ["Auto"]


class Auto(KlBlm):
    name: Literal["auto"] = "auto"  # type: ignore[assignment]
