"""The members of the ensemble. A new one is a subclass of `Member` in a file of its own, and a line in this table."""

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from gsa_engine.methods.auto.members.base import Member
from gsa_engine.methods.auto.members.features import FeaturesMember
from gsa_engine.methods.auto.members.linear_scale import LinearScaleMember
from gsa_engine.methods.auto.members.product import ProductMember
from gsa_engine.methods.auto.members.spectral import SpectralMember
from gsa_engine.methods.auto.members.transformed import TransformedMember
from gsa_engine.methods.auto.members.warped import WarpedMember

__all__ = ["MEMBERS", "AnyMember"]

MEMBERS: tuple[type[Member], ...] = (
    SpectralMember,  # the base, which must come first
    WarpedMember,  # the likeliest winners next, so that the others can be given up early
    TransformedMember,
    ProductMember,
    FeaturesMember,
    LinearScaleMember,
)

if TYPE_CHECKING:
    AnyMember = Member
else:  # stored members are read back by their name
    AnyMember = Annotated[reduce(or_, MEMBERS), Field(discriminator="name")]
