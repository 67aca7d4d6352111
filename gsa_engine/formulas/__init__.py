"""Predictions as data: formulas made of a few fixed forms, which outlive the code that fitted them.

forms.py     The forms, and the code that evaluates them. They are a stored format: never change one.
kernel.py, products.py   The forms that take most of the time.
formula.py   `Formula`, which NumPy code takes in place of an array, and so writes down what it computes.
sums.py      A sum of products of the inputs' functions, as a formula that is quick to evaluate.
program.py   `Program`: formulas as a list of steps, to evaluate and to store.
"""

from gsa_engine.formulas.formula import Formula, Symbolic, SymbolicPoints, apply, constant
from gsa_engine.formulas.program import Program, evaluator

__all__ = ["Formula", "Program", "Symbolic", "SymbolicPoints", "apply", "constant", "evaluator"]
