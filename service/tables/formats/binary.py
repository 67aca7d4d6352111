"""Runs a binary format's reader in a child process, under bounds on memory and time.

Those readers are large native libraries. A damaged file can crash one, or make it ask for gigabytes.
"""

import io
import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

import numpy as np

from service.tables.errors import TableError, TableTooLarge
from service.tables.formats.array import Array
from service.tables.formats.arrays import table_of
from service.tables.options import ReadOptions
from service.tables.table import Table

_SECONDS = 30
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # each thread reserves memory, which counts against the bound
    "ARROW_DEFAULT_MEMORY_POOL": "system",  # the other pools reserve gigabytes
    "HDF5_PLUGIN_PRELOAD": "::",  # a file must not choose a library to load
}


def reader(module: ModuleType) -> Callable[[bytes, ReadOptions], list[Table]]:
    """The reader of the format in `module`, which has `arrays(data)`, a `KIND`, and an `EXTRA` if it needs one."""
    return lambda data, options: [table_of(_arrays(module, data), options.decimal)]


def _arrays(module: ModuleType, data: bytes) -> list[Array]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("binary_process.py")), module.__name__]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS, env=os.environ | _ENVIRONMENT)
    except subprocess.TimeoutExpired:
        raise TableTooLarge(
            f"The {module.KIND} file took over {_SECONDS} seconds to open. If it is not damaged, save the runs alone."
        ) from None
    if done.returncode:
        raise _refusal(module, "damaged", "it made its reader crash")
    stream = io.BytesIO(done.stdout)
    reply = json.loads(stream.readline())
    if "refusal" in reply:
        raise _refusal(module, *reply["refusal"])
    return [Array(path, np.lib.format.read_array(stream, allow_pickle=False), unit) for path, unit in reply["arrays"]]


def _refusal(module: ModuleType, cause: str, detail: str) -> TableError:
    match cause:
        case "large":
            return TableTooLarge(detail)
        case "refused":
            return TableError(detail)
        case "memory":
            return TableTooLarge(
                f"The {module.KIND} file needs more memory to unpack than the limit. It is damaged or too large: "
                "save the inputs and outputs alone."
            )
        case "missing" if hasattr(module, "EXTRA"):
            return TableError(
                f"Reading {module.KIND} needs a library that is not installed where the service runs ({detail}). "
                f"Install it: pip install 'gsa-service[{module.EXTRA}]'"
            )
    return TableError(f"The {module.KIND} file is damaged or cut short ({detail}). Save or copy it anew.")
