"""An air-source heat pump, whose coefficient of performance (COP) follows the ambient temperature."""

from pydantic import Field

from cosim.model import DeviceModel
from cosim.plant import Conditions
from plants.devices.added import AddedSettings

_RATED_AT_C = 7.0  # the ambient at which European datasheets state a COP
_KNOTS_C = tuple(map(float, range(-40, 51)))


class HeatPumpSettings(AddedSettings):
    max_kw: float = Field(0.0, ge=0, description="Electric rating, not heat output. 0 means no heat pump.")
    cop: float = Field(3.0, ge=1, le=10, description="Heat per electricity at an ambient of 7 °C. Assumed.")
    supply_c: float = Field(55.0, ge=25, le=120, description="Temperature of the heated water. Assumed.")
    max_cop: float = Field(7.0, ge=1, le=20, description="The COP rises no higher in warm weather. Assumed.")
    cost_per_kwh: float = Field(0.0, ge=0, description="Upkeep per electric kWh, in the currency of `costs`.")

    def cop_at(self, ambient_c: float) -> float:
        """A fixed share of Carnot's COP, so inversely proportional to the lift, and at least 1."""
        lift_k = max(self.supply_c - ambient_c, 1.0)
        return max(min(self.cop * (self.supply_c - _RATED_AT_C) / lift_k, max(self.max_cop, self.cop)), 1.0)

    def build(self) -> "HeatPump | None":
        return HeatPump(self) if self.max_kw else None


class HeatPump:
    def __init__(self, s: HeatPumpSettings) -> None:
        self.model = DeviceModel(
            "heat_pump",
            max_kw=s.max_kw,
            electricity=1.0,
            ambient_knots_c=_KNOTS_C,
            heat_knots=tuple(map(s.cop_at, _KNOTS_C)),
            cost_per_kwh=s.cost_per_kwh,
        )

    def range_kw(self, now: Conditions, span_s: float) -> tuple[float, float]:
        return 0.0, self.model.max_kw

    def run(self, power_kw: float, now: Conditions) -> dict[str, float]:
        return {
            "heat_pump_kw": power_kw,
            "heat_pump_heat_kw": power_kw * self.model.heat_per_kw(now.ambient_c),
        }
