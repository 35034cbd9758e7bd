"""What the `physical` preset changes, effect by effect."""

from typing import Any

# Each effect, as the dotted plant settings that turn just it on over the `paper` preset.
EFFECTS: dict[str, dict[str, Any]] = {
    "faraday_efficiency": {"electrolyzer.a1": 0.995, "electrolyzer.faraday_loss_heats": True},
    "thermoneutral_voltage": {"electrolyzer.thermoneutral": "temperature"},
    "air_supply": {"fuel_cell.cathode": "air"},
    "electrolyzer_thermal": {"electrolyzer.thermal.enabled": True},
    "fuel_cell_thermal": {"fuel_cell.thermal.enabled": True},
    "electrolyzer_ageing": {"electrolyzer.ageing.enabled": True},
    "fuel_cell_ageing": {"fuel_cell.ageing.enabled": True},
    "real_gas": {"tank.gas": "real"},
    "compressor_pressure": {"compressor.follows_tank": True},
    "refuelling_booster": {"compressor.booster": True},
}

PHYSICAL: dict[str, Any] = {key: value for effect in EFFECTS.values() for key, value in effect.items()}
