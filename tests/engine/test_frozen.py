"""Each method's numbers stay what they were. tests/engine/frozen.py says how to store new ones."""

import json

import numpy as np
import pytest

from tests.engine.frozen import CASES, STORED


@pytest.mark.parametrize("case", CASES)
def test_the_numbers_are_the_stored_ones(case):
    # Intervals are rounded outwards at the sixth decimal, so a last digit can move them by that much.
    # `auto`'s descents stop early, and so amplify the last digits in which one BLAS differs from another.
    tolerance = 1e-3 if case.startswith("auto") else 2e-6
    np.testing.assert_allclose(CASES[case](), json.loads(STORED.read_text())[case], rtol=0, atol=tolerance)
