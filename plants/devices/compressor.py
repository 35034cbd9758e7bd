"""The compressor that fills the tank, (25), and the booster that refuels from a low one."""

from cosim.model import TankModel
from cosim.units import HOUR_S
from plants.devices.tank import Tank
from plants.laws.gas import compression_kwh_nm3
from plants.parameters.site import CompressorSettings


def delivery_kwh_nm3(s: CompressorSettings, outlet_mpa: float) -> float:
    """Work per Nm³ compressed. Gas flows unaided into a tank below the suction pressure."""
    return compression_kwh_nm3(max(outlet_mpa / s.inlet_mpa, 1.0), s.inlet_c, s.exponent, s.efficiency)


class Compressor:
    def __init__(
        self, s: CompressorSettings, tank: Tank, rated_mpa: float, kept: float, linear: TankModel | None
    ) -> None:
        self._settings = s
        self._tank = tank
        self._rated_mpa = rated_mpa
        self._kept = kept
        self._linear = linear
        self._boosts = s.booster and not linear
        self._follows = len(set(linear.compressor_knots_kwh_nm3)) > 1 if linear else s.follows_tank
        self._fixed_kwh_nm3 = (
            linear.compressor_kwh_nm3(1.0) if linear else kept * delivery_kwh_nm3(s, rated_mpa)
        )

    @property
    def drifts(self) -> bool:
        """Whether its power may be changing with the tank's level."""
        return self._follows if self._tank.rate > 0 else self._boosts and self._tank.rate < 0

    def kwh_nm3(self) -> float:
        """Work per Nm³ produced, before purification."""
        if not self._follows:
            return self._fixed_kwh_nm3
        if self._linear:
            return self._linear.compressor_kwh_nm3(self._tank.soh)
        return self._kept * delivery_kwh_nm3(self._settings, self._tank.soh * self._rated_mpa)

    def booster_kw(self, dispensed_nm3_h: float, span_s: float) -> float:
        if not (self._boosts and dispensed_nm3_h):
            return 0.0
        s, tank = self._settings, self._tank
        # Refuelling moves the pressure fast, so take it at the middle of the span.
        drawn_nm3 = min(dispensed_nm3_h * span_s / HOUR_S, tank.level - tank.low)
        suction_mpa = tank.soh_at(tank.level - drawn_nm3 / 2) * self._rated_mpa
        ratio = max(s.dispensing_mpa / max(suction_mpa, 0.1), 1.0)  # no lower than the atmosphere
        return dispensed_nm3_h * compression_kwh_nm3(ratio, s.inlet_c, s.exponent, s.efficiency)
