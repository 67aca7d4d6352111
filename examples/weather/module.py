"""The temperature of a flat solar module, by Faiman's model in pvlib. The dew point plays no part in it."""

import pvlib


def simulate(x):
    return pvlib.temperature.faiman(x["irradiance"], x["air"], x["wind"], u0=x["still_loss"], u1=x["wind_loss"])
