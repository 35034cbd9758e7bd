"""The plain record of linear coefficients and limits: all that a controller knows of the plant."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from cosim.units import Array

X = TypeVar("X", float, Array)


def _between(x: float, knots: tuple[float, ...], values: tuple[float, ...]) -> float:
    """`np.interp` of one number, without the cost of making arrays."""
    above = bisect_right(knots, x)
    if 0 < above < len(knots):
        slope = (values[above] - values[above - 1]) / (knots[above] - knots[above - 1])
        return float(slope * (x - knots[above - 1]) + values[above - 1])
    return float(values[0] if above == 0 else values[-1] if x == x else x)


class Linearization(NamedTuple):
    """Which linear model a controller asks for.

    `coefficients` is "published" for the lines in the plant's settings, or "fitted" for a fit to its curves.
    `segments` is the number of pieces in each line. More than one is always fitted.
    """

    coefficients: Literal["published", "fitted"] = "published"
    segments: int = 1


@dataclass(frozen=True)
class Line:
    slope: float
    intercept: float

    def __call__(self, x: X) -> X:
        return self.slope * x + self.intercept


@dataclass(frozen=True)
class Segment:
    """One stretch of a running stack's range, as lines over its power in kW (net, for a fuel cell)."""

    min_kw: float
    max_kw: float
    hydrogen_nm3_h: Line  # (10) before purification, or (23)
    heat_kw: Line  # (11) or (24), before loss and recovery


@dataclass(frozen=True)
class StackModel:
    """A stack's adjoining segments in rising order of power; none if the site has no such stack."""

    segments: tuple[Segment, ...]
    heat_loss_kw: Line  # over ambient °C, (31)
    recovery_efficiency: float
    min_recovered_kw: float  # (42), (48)
    max_recovered_kw: float

    @property
    def min_kw(self) -> float:
        return self.segments[0].min_kw if self.segments else 0.0

    @property
    def max_kw(self) -> float:
        return self.segments[-1].max_kw if self.segments else 0.0

    def segment_at(self, power_kw: float) -> Segment:
        for segment in self.segments:
            if power_kw <= segment.max_kw:
                return segment
        return self.segments[-1]


@dataclass(frozen=True)
class BatteryModel:
    """(28), (53), (54), (57). A site with no battery has zero capacity and zero power."""

    capacity_kwh: float
    max_charge_kw: float
    max_discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    min_soc: float
    max_soc: float
    self_discharge_per_h: float = 0.0  # of the energy above `min_soc`


@dataclass(frozen=True)
class TankModel:
    """(25), (27), (52), as values at rising knots of SOH. Two knots give the paper's straight line."""

    soh_knots: tuple[float, ...]  # from 0 to 1
    content_knots_nm3: tuple[float, ...]
    compressor_knots_kwh_nm3: tuple[float, ...]  # per Nm³ produced, before purification
    min_soh: float
    max_soh: float

    def content_nm3(self, soh: float) -> float:
        return _between(soh, self.soh_knots, self.content_knots_nm3)

    def soh(self, content_nm3: float) -> float:
        return _between(content_nm3, self.content_knots_nm3, self.soh_knots)

    def compressor_kwh_nm3(self, soh: float) -> float:
        return _between(soh, self.soh_knots, self.compressor_knots_kwh_nm3)


@dataclass(frozen=True)
class StoreModel:
    """dE/dt = set point - loss_per_h · E, with E from 0 to the capacity."""

    capacity_kwh: float
    loss_per_h: float


@dataclass(frozen=True)
class DeviceModel:
    """A continuous device beside the fixed core: a source, a heater or a heat store."""

    name: str
    min_kw: float = 0.0
    max_kw: float = 0.0
    electricity: float = 0.0  # kW drawn per kW of its power
    ambient_knots_c: tuple[float, ...] = (0.0,)
    heat_knots: tuple[float, ...] = (0.0,)  # kW of heat given per kW of its power, at those temperatures
    cost_per_kwh: float = 0.0
    store: StoreModel | None = None  # its level is the reading NAME_kwh
    source: str = ""  # the series that it generates; it then has no set point

    @property
    def set_point(self) -> str:
        return f"{self.name}_kw"

    def heat_per_kw(self, ambient_c: X) -> X:
        if isinstance(ambient_c, np.ndarray):
            return np.interp(ambient_c, *self._knots)
        return _between(ambient_c, self.ambient_knots_c, self.heat_knots)

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        return np.array(self.ambient_knots_c), np.array(self.heat_knots)


@dataclass(frozen=True)
class SalesModel:
    """Hydrogen is sold through an outlet of its own, so a sale blocks nothing."""

    max_kg_h: float
    max_kg_day: float | None  # in a local day; None if there is no such limit


@dataclass(frozen=True)
class WarmUpModel:
    """An electrolyzer that may go cold: C dT/dt = efficiency · heater - G (T - ambient), up to `set_c`."""

    capacity_kwh_k: float
    conductance_kw_k: float
    heater_kw: float
    heater_efficiency: float
    auxiliary_kw: float  # drawn beside the heater while it is kept warm
    set_c: float
    ready_c: float | None = None  # it makes hydrogen from here up; None is `set_c`


@dataclass(frozen=True)
class SystemModel:
    """All that a controller knows of the plant: limits and linear coefficients, in the units of the names.

    Each stack has `min_kw`, `max_kw` and `segments`, whose `hydrogen_nm3_h` and `heat_kw` are lines to call
    with a power in kW. `battery` has the capacity, ratings, efficiencies and band, under the names of its
    settings. `tank.content_nm3(soh)` gives the hydrogen at a level. `standby_kw` is a line over the ambient
    °C. A stack or battery that the site lacks has zero power.
    """

    electrolyzer: StackModel
    fuel_cell: StackModel
    battery: BatteryModel
    tank: TankModel
    electrolyzer_aux_ratio: float  # (41)
    purification_loss: float  # γ of (64)
    standby_kw: Line  # over ambient °C, (32); zero if the site has no electrolyzer
    compressor_max_kw: float  # (51)
    boiler_max_kw: float  # electric, (58)
    boiler_efficiency: float
    max_import_kw: float
    max_export_kw: float
    electrolyzer_can_go_cold: bool = False  # else it draws its standby power whatever it is told
    planned_outages_s: tuple[tuple[int, int], ...] = ()  # (start, end) in UTC seconds
    devices: tuple[DeviceModel, ...] = ()
    h2_sales: SalesModel | None = None
    second_port: bool = False  # hydrogen demand does not block the electrolyzer
    local_control: bool = False  # the boiler follows the demand, and the battery holds a grid band
    warm_up: WarmUpModel | None = None

    @cached_property
    def controlled(self) -> tuple[DeviceModel, ...]:
        """The added devices that take a set point."""
        return tuple(device for device in self.devices if not device.source)

    @cached_property
    def heaters(self) -> tuple[DeviceModel, ...]:
        return tuple(device for device in self.controlled if not device.store)

    @cached_property
    def stores(self) -> tuple[DeviceModel, ...]:
        return tuple(device for device in self.controlled if device.store)
