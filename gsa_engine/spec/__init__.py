"""A study's definition and its validation. The API, the study files and `analyze` all take these models."""

from gsa_engine.core.fields import Count, Frozen, Number, Text, explain
from gsa_engine.inputs import Input
from gsa_engine.methods import Method
from gsa_engine.outputs import Output
from gsa_engine.spec.study import InitialDesign, Study, parse_study

__all__ = [
    "Count",
    "Frozen",
    "InitialDesign",
    "Input",
    "Method",
    "Number",
    "Output",
    "Study",
    "Text",
    "explain",
    "parse_study",
]
