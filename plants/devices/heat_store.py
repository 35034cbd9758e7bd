"""A stratified hot-water store: dE/dt = P - k E, where E is its useful heat and P its charging power."""

from pydantic import Field

from cosim.model import DeviceModel, StoreModel
from cosim.plant import Conditions
from plants.devices.added import AddedSettings
from plants.devices.store import Store, decay_per_h
from plants.parameters.points import optional


class HeatStoreSettings(AddedSettings):
    capacity_kwh: float = Field(
        0.0, ge=0, description="Useful heat when full: 1.16 kWh per m³ and kelvin. 0 means no store."
    )
    max_kw: float | None = optional(
        gt=0, description="Fastest charge and discharge. Default: the capacity in two hours."
    )
    loss_pct_day: float = Field(5.0, ge=0, lt=100, description="Share of its heat lost in a day. Assumed.")
    initial_level: float = Field(0.5, ge=0, le=1, description="Share of the capacity when a run begins.")

    def build(self) -> "HeatStore | None":
        return HeatStore(self) if self.capacity_kwh else None


class HeatStore(Store):
    def __init__(self, s: HeatStoreSettings) -> None:
        size, max_kw, decay = s.capacity_kwh, s.max_kw or s.capacity_kwh / 2, decay_per_h(s.loss_pct_day)
        super().__init__(s.initial_level * size, 0.0, size, size, decay)
        self.model = DeviceModel(
            "heat_store", -max_kw, max_kw, heat_knots=(-1.0,), store=StoreModel(size, decay)
        )

    def range_kw(self, now: Conditions, span_s: float) -> tuple[float, float]:
        low_kw, high_kw = self.model.min_kw, self.model.max_kw
        return low_kw * self.share(low_kw, span_s), high_kw * self.share(high_kw, span_s)

    def run(self, power_kw: float, now: Conditions) -> dict[str, float]:
        self.rate = power_kw
        return {
            "heat_store_kw": power_kw,
            "heat_store_charge_kw": max(0.0, power_kw),
            "heat_store_discharge_kw": max(0.0, -power_kw),
        }
