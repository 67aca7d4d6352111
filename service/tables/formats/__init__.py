"""The file formats. Each is known by its content, since a request's body has no file name."""

import re
from collections.abc import Callable, Sequence

from service.tables.errors import TableError
from service.tables.formats import binary, delimited, hdf5, json_lines, matlab, netcdf, npy, parquet, workbook
from service.tables.grid import Grid
from service.tables.options import ReadOptions
from service.tables.table import Table

__all__ = ["read_grids"]

_PICKLE = re.compile(rb"\x80[\x02-\x05]")

# The first that recognises a file reads it: into grids of cells, or into a table if the format names its own columns.
_FORMATS: tuple[tuple[Callable[[bytes], bool], Callable[[bytes, ReadOptions], Sequence[Grid | Table]]], ...] = (
    (npy.recognises, binary.reader(npy)),
    (hdf5.recognises, binary.reader(hdf5)),
    (matlab.recognises, binary.reader(matlab)),
    (netcdf.recognises, binary.reader(netcdf)),
    (parquet.recognises, binary.reader(parquet)),
    (workbook.recognises, workbook.read),
    (json_lines.recognises, json_lines.read),
    (delimited.recognises, delimited.read),
)


def read_grids(data: bytes, options: ReadOptions) -> Sequence[Grid | Table]:
    """What the file holds: one thing, or a grid for each sheet of a workbook unless the options name one."""
    if _PICKLE.match(data):
        raise TableError("The file is a pickle, which is never loaded since it can run code. Save it as CSV or .npz.")
    for recognises, read in _FORMATS:
        if recognises(data):
            return read(data, options)
    raise TableError(
        "The file is not a table that can be read. Unpack it, or save it as CSV, a workbook, JSON, NumPy, MATLAB "
        "(version 5 or later), Parquet, NetCDF or HDF5."
    )
