"""NetCDF's classic format, by SciPy, and the conventions that it shares with NetCDF-4, which is HDF5."""

import io
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from service.tables.errors import TableError
from service.tables.formats.array import Allowance, Array

KIND = "NetCDF"
_DEFAULT_FILL = 9.969209968386869e36  # in a float that was never written


def recognises(data: bytes) -> bool:
    """Whether the file looks like this format."""
    return data[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def arrays(data: bytes) -> Iterator[Array]:
    """The file's variables."""
    from scipy.io import netcdf_file

    if data[3] == 5:
        raise TableError(
            "The file is NetCDF's CDF-5 variant, which is not read. Convert it: nccopy -k netCDF-4 IN OUT."
        )
    allowance = Allowance()
    with netcdf_file(io.BytesIO(data), mmap=False) as file:  # nothing is compressed, so the file's size bounds it
        for name, variable in file.variables.items():
            allowance.admit(variable.data.shape, variable.data.itemsize)
            yield decoded(name.encode("latin-1").decode(errors="replace"), variable.data, variable._attributes)


def decoded(name: str, values: Any, attributes: Mapping[str, Any]) -> Array:
    """A variable as the CF conventions read it: fill values are missing, and packed numbers are unpacked."""
    if values.dtype == "S1" and values.ndim == 2:  # a list of strings
        values = np.array([row.tobytes().rstrip(b"\0 ") for row in values])
    if values.dtype.kind in "fiu":
        marks = [np.ravel(attributes[key]) for key in ("_FillValue", "missing_value") if key in attributes]
        missing = np.isin(values, np.concatenate([*marks, [_DEFAULT_FILL]]))
        if "scale_factor" in attributes or "add_offset" in attributes:
            scale, offset = np.ravel(attributes.get("scale_factor", 1)), np.ravel(attributes.get("add_offset", 0))
            values = values * float(scale[0]) + float(offset[0])
        if missing.any():
            values = np.where(missing, np.nan, values)
    unit = attributes.get("units")
    unit = unit.decode(errors="replace") if isinstance(unit, bytes) else unit
    return Array(name, np.asarray(values), unit.strip() if isinstance(unit, str) and unit.strip(" -1") else None)
