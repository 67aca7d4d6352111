"""A study's outputs: their definitions, and the encodings between results and the numbers that are modelled."""

from gsa_engine.outputs.definition import Output
from gsa_engine.outputs.encodings import ENCODINGS, OutputEncoding

__all__ = ["ENCODINGS", "Output", "OutputEncoding"]
