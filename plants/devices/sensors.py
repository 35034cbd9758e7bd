"""Seeded noise and bias on what the controller observes."""

from random import Random

from cosim.plant import Flows, Measurement
from plants.parameters.site import SensorSettings

_METERED = tuple(name.endswith(("_kw", "_nm3_h")) for name in Flows._fields)


def distorted(true: Measurement, s: SensorSettings, seed: int, time_s: int) -> Measurement:
    """The errors depend on the seed and the time alone, so every controller meets the same ones."""
    gauss = Random(f"sensors {seed} {time_s}").gauss
    reading = true._replace(
        soc=min(max(true.soc + gauss(s.soc_bias, s.soc_noise), 0.0), 1.0),
        soh=min(max(true.soh + gauss(s.soh_bias, s.soh_noise), 0.0), 1.0),
        electrolyzer_c=true.electrolyzer_c + gauss(s.temperature_bias_k, s.temperature_noise_k),
        fuel_cell_c=true.fuel_cell_c + gauss(s.temperature_bias_k, s.temperature_noise_k),
    )
    if true.last is None:
        return reading
    flows = (
        value * max(1 + gauss(s.meter_bias, s.meter_noise), 0.0) if metered else value
        for value, metered in zip(true.last, _METERED, strict=True)
    )
    last = Flows._make(flows)
    more = {k: v * max(1 + gauss(s.meter_bias, s.meter_noise), 0.0) for k, v in true.last.more.items()}
    return reading._replace(last=last.plus(more))
