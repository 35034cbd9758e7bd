"""PV power and air temperature from a weather file, through pvlib."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from cosim.data.settings import Weather
from cosim.units import Array


@lru_cache(maxsize=16)
def builtin_year(array: Weather) -> tuple[Array, Array]:
    """PV power and air temperature at 15 minutes through the built-in year, in local standard time."""
    import pandas as pd
    import pvlib

    data, site = pvlib.iotools.read_tmy3(
        Path(pvlib.__file__).parent / "data" / "723170TYA.CSV", coerce_year=2023
    )
    data.index -= pd.Timedelta(minutes=30)  # TMY3 stamps end their hour
    sun = pvlib.solarposition.get_solarposition(data.index, site["latitude"], site["longitude"])
    plane = pvlib.irradiance.get_total_irradiance(
        array.tilt_deg,
        180 if array.azimuth_deg is None else array.azimuth_deg,
        sun["apparent_zenith"],
        sun["azimuth"],
        data["dni"],
        data["ghi"],
        data["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(data.index),
        albedo=0.2,
        model="haydavies",
    )["poa_global"].to_numpy()
    air_c = data["temp_air"].to_numpy()
    cell_c = pvlib.temperature.faiman(plane, air_c, data["wind_speed"].to_numpy())
    dc = pvlib.pvsystem.pvwatts_dc(plane, cell_c, 1.0, -0.0037) * (1 - array.loss_fraction)
    pv_kw = array.pv_peak_kw * pvlib.inverter.pvwatts(dc, 1 / 0.96)
    hours, quarters_h = np.arange(len(data)), (np.arange(4 * len(data)) + 0.5) / 4
    shape = np.interp(quarters_h, hours + 0.5, pv_kw).reshape(-1, 4)
    shape *= (pv_kw / np.maximum(shape.mean(axis=1), 1e-12))[:, None]
    return shape.ravel(), np.interp(quarters_h, hours + 1, air_c)
