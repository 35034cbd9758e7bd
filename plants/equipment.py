"""The devices of one run, built from the settings and the controller's model."""

from collections.abc import Sequence
from dataclasses import replace

from cosim.model import StackModel, SystemModel
from plants.curves.stepped import SteppedCurve
from plants.devices.added import Added
from plants.devices.battery import Battery
from plants.devices.compressor import Compressor
from plants.devices.electrolyzer import Electrolyzer
from plants.devices.sales import Sales
from plants.devices.stack import Stack
from plants.devices.store import Store
from plants.devices.tank import Tank
from plants.linearize import published_segments
from plants.parameters.stack import StackSettings
from plants.settings import PlantSettings
from plants.steady import Curve, curve_of


class Equipment:
    def __init__(
        self,
        settings: PlantSettings,
        model: SystemModel,
        sources: Sequence[Added] = (),
        sales: Sales | None = None,
    ) -> None:
        self.model, self.sales = model, sales
        self.backs_up, self.paid_dumping = settings.battery.backs_up, settings.boiler.paid_dumping
        self.added = {device.model.name: device for device in (*sources, *settings.added_devices())}
        linear = settings.is_linear
        ael, fc = settings.electrolyzer, settings.fuel_cell
        self.electrolyzer = Electrolyzer(
            ael, *_true_stack("electrolyzer", ael, model.electrolyzer, linear("electrolyzer"))
        )
        self.fuel_cell = Stack(fc, *_true_stack("fuel_cell", fc, model.fuel_cell, linear("fuel_cell")))
        self.battery = Battery(model.battery, settings.battery.initial_soc)
        self.tank = Tank(settings.tank, model.tank if linear("tank") else None)
        self.compressor = Compressor(
            settings.compressor,
            self.tank,
            settings.tank.rated_mpa,
            1 - ael.purification_loss,
            model.tank if linear("compressor") else None,
        )
        self.added_stores = {f"{k}_kwh": d for k, d in self.added.items() if isinstance(d, Store)}
        self.stores = [self.battery, self.tank, *self.added_stores.values(), *filter(None, [sales])]

    @property
    def drifts(self) -> bool:
        """Whether the flows change even under a constant command and constant conditions."""
        return self.electrolyzer.drifts or self.fuel_cell.drifts or self.compressor.drifts

    def lasts_s(self) -> float:
        """Time until a device has to be settled again."""
        return min(self.electrolyzer.lasts_s(), self.fuel_cell.lasts_s(), *[s.lasts_s() for s in self.stores])


def _true_stack(
    name: str, s: StackSettings, model: StackModel, linear: bool
) -> tuple[StackModel, Curve | None]:
    """The stack's limits and lines, and the curve that it follows instead of those lines."""
    if linear or not s.enabled:
        return model, None
    if s.shape == "lines":
        return replace(model, segments=published_segments(name, s, s.hydrogen_scale)), None
    return model, SteppedCurve(s) if s.follows_model else curve_of(s)
