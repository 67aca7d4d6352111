"""Writes noon.csv from the typical year for Greensboro that comes with pvlib (NREL's TMY3, station 723170)."""

from pathlib import Path

import pvlib

COLUMNS = {"ghi": "irradiance", "temp_air": "air", "temp_dew": "dew_point", "wind_speed": "wind"}

year, _ = pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV", map_variables=True)
year.at_time("13:00")[list(COLUMNS)].rename(columns=COLUMNS).to_csv(Path(__file__).with_name("noon.csv"), index=False)
