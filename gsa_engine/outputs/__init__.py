"""A study's outputs: their kinds, those derived from others, and the encodings of the numbers that are modelled."""

from gsa_engine.outputs.curve import Curve
from gsa_engine.outputs.definition import Output
from gsa_engine.outputs.derived import Derived, generations, with_derived
from gsa_engine.outputs.encodings import ENCODINGS, OutputEncoding
from gsa_engine.outputs.event import Event
from gsa_engine.outputs.kinds import OUTPUT_KINDS, AnyOutput

__all__ = [
    "ENCODINGS",
    "OUTPUT_KINDS",
    "AnyOutput",
    "Curve",
    "Derived",
    "Event",
    "Output",
    "OutputEncoding",
    "generations",
    "with_derived",
]
