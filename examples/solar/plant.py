"""A fixed-tilt solar plant's yearly yield, hour by hour, in pvlib.

The weather is the typical year for Greensboro, North Carolina, that comes with pvlib.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

TYPICAL_YEAR = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
WEATHER, SITE = pvlib.iotools.read_tmy3(TYPICAL_YEAR, coerce_year=1990, map_variables=True)
MID_HOUR = WEATHER.index - pd.Timedelta(minutes=30)
SUN = pvlib.solarposition.get_solarposition(MID_HOUR, SITE["latitude"], SITE["longitude"], SITE["altitude"])
DAY = SUN["apparent_zenith"].to_numpy() < 89
ZENITH, SUN_AZIMUTH = (SUN[name].to_numpy()[DAY] for name in ("apparent_zenith", "azimuth"))
GHI, DNI, DHI, AIR, WIND = (WEATHER[name].to_numpy()[DAY] for name in ("ghi", "dni", "dhi", "temp_air", "wind_speed"))
DNI_EXTRA = pvlib.irradiance.get_extra_radiation(MID_HOUR).to_numpy()[DAY]


def simulate(inputs):
    """The energy delivered in a year, in kWh for each kW of modules."""
    row_width = 2.0  # m, along the slope
    light = pvlib.bifacial.infinite_sheds.get_irradiance_poa(
        inputs["tilt"],
        inputs["azimuth"],
        ZENITH,
        SUN_AZIMUTH,
        gcr=inputs["ground_cover"],
        height=1.5,
        pitch=row_width / inputs["ground_cover"],
        ghi=GHI * inputs["sunshine"],
        dhi=DHI * inputs["sunshine"],
        dni=DNI * inputs["sunshine"],
        albedo=inputs["albedo"],
        model="haydavies",
        dni_extra=DNI_EXTRA,
        iam=pvlib.iam.physical(pvlib.irradiance.aoi(inputs["tilt"], inputs["azimuth"], ZENITH, SUN_AZIMUTH)),
    )["poa_global"]
    cell = pvlib.temperature.faiman(light, AIR, WIND, u0=inputs["cooling"])
    dc = pvlib.pvsystem.pvwatts_dc(light * (1 - inputs["soiling"]), cell, 1.0, inputs["temp_coefficient"] / 100)
    inverter_efficiency, other_losses = 0.96, 0.07
    ac = pvlib.inverter.pvwatts(dc * (1 - other_losses), 1 / inputs["dc_ac_ratio"] / inverter_efficiency)
    return float(np.sum(ac))
