"""A loaded surrogate from 200 runs at a million points, beside scikit-learn's Gaussian process on the same runs."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import gsa_engine
from benchmarks.accuracy import MODELS
from benchmarks.goals import Figure, Goal
from benchmarks.peers import fit_gp

NAMES = ("ishigami", "borehole", "wing_weight")
RUNS, POINTS = 200, 1_000_000


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start
