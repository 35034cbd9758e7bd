"""What the loop asks of a plant, and what a plant reports."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from cosim.extensible import Extensible
from cosim.model import Linearization, SystemModel

SOURCES = ("wind_kw",)  # optional series of generation beside PV
# Set points beside those of the devices, and the edges of the grid band.
H2_SALE, MAX_GENERATION, GRID_MIN, GRID_MAX = (
    "h2_sale_kg_h",
    "max_generation_kw",
    "grid_min_kw",
    "grid_max_kw",
)


def generation_kw(series: Any) -> Any:
    total_kw = series.pv_kw
    for name in SOURCES:
        if name in series.more:
            total_kw = total_kw + series.more[name]
    return total_kw


class _Command(NamedTuple):
    electrolyzer_kw: float = 0.0
    fuel_cell_kw: float = 0.0  # net
    battery_kw: float = 0.0  # charging positive
    boiler_kw: float = 0.0  # electric
    # The import that the controller expects. It moves nothing: the electric offset is measured from it.
    # None stands for what the linear model gives under the intra-day forecast.
    grid_kw: float | None = None
    # False lets an idle electrolyzer go cold, where the plant has a thermal state.
    keep_warm: bool = True


class Command(Extensible, _Command):
    """Set points in kW, held until the next control step. Zero turns a stack off.

    The fuel cell's power is net, the battery's is positive when it charges, and the boiler's is electric.
    `grid_kw` is the import that the controller expects, and moves nothing. `keep_warm=False` lets an idle
    electrolyzer go cold. Set points of further devices go in a `Decision`, and reach the plant in `more`.
    """

    @property
    def set_points_kw(self) -> tuple[float, float, float, float]:
        """The four powers that move the plant."""
        return self.electrolyzer_kw, self.fuel_cell_kw, self.battery_kw, self.boiler_kw


class _Conditions(NamedTuple):
    pv_kw: float
    load_kw: float
    heat_kw: float
    h2_kg_h: float
    price_buy: float
    price_sell: float
    ambient_c: float


class Conditions(Extensible, _Conditions):
    """The profiles' values during one step. `more` has the optional series that the site has."""

    @property
    def generation_kw(self) -> float:
        """PV and every other source, before curtailment."""
        return generation_kw(self)


class _Flows(NamedTuple):
    grid_kw: float = 0.0  # import positive
    pv_kw: float = 0.0  # after curtailment
    pv_curtailed_kw: float = 0.0
    load_served_kw: float = 0.0
    unserved_electric_kw: float = 0.0
    battery_kw: float = 0.0  # charging positive
    electrolyzer_kw: float = 0.0
    electrolyzer_aux_kw: float = 0.0
    standby_kw: float = 0.0
    compressor_kw: float = 0.0
    fuel_cell_kw: float = 0.0  # net
    boiler_kw: float = 0.0  # electric
    h2_produced_nm3_h: float = 0.0  # before purification
    h2_lost_nm3_h: float = 0.0  # in purification
    h2_consumed_nm3_h: float = 0.0
    h2_dispensed_nm3_h: float = 0.0
    unserved_h2_nm3_h: float = 0.0
    electrolyzer_heat_kw: float = 0.0  # generated, (8)
    fuel_cell_heat_kw: float = 0.0  # generated, (21)
    electrolyzer_recovered_kw: float = 0.0
    fuel_cell_recovered_kw: float = 0.0
    boiler_heat_kw: float = 0.0
    heat_rejected_kw: float = 0.0  # at most what is recovered
    heat_supplied_kw: float = 0.0  # boiler + recovered - rejected; above demand if the boiler alone is
    unserved_heat_kw: float = 0.0
    electrolyzer_on: float = 0.0  # 1 while it makes hydrogen, so its mean is a share of time
    fuel_cell_on: float = 0.0
    islanded: float = 0.0


class Flows(Extensible, _Flows):
    """One steady operating point of the whole site. `more` has the flows of further devices.

    Each field is a signal of the manual's page of KPIs. Import and battery charging are positive.
    """


class _State(NamedTuple):
    soc: float
    soh: float
    battery_kwh: float
    tank_nm3: float
    electrolyzer_c: float
    fuel_cell_c: float
    electrolyzer_health: float = 1.0  # 1 when new
    fuel_cell_health: float = 1.0


class State(Extensible, _State):
    """The plant's true levels and temperatures at an instant. `more` has the levels of further stores.

    `soc` and `soh` are the levels of the battery and the tank, from 0 to 1. A stack's health is 1 when new.
    """


class _Measurement(NamedTuple):
    soc: float
    soh: float
    electrolyzer_c: float
    fuel_cell_c: float
    electrolyzer_ready: bool  # warm enough to make hydrogen now
    grid_available: bool
    last: Flows | None  # means over the last control step; None at the start of a run


class Measurement(Extensible, _Measurement):
    """What the sensors show, with their errors. `Observation` has the same fields and explains them."""


class Notice(NamedTuple):
    """A clipped command or a shortfall, in force for as long as its operating point."""

    source: str
    kind: str
    amount: float  # the rate that was refused or missed
    unit: str = "kW"


class Operation(NamedTuple):
    """An operating point, the seconds for which it holds, and what was clipped or missed in it."""

    flows: Flows
    held_s: float
    notices: tuple[Notice, ...] = ()


class Device(Protocol):
    """A part with a state. The loop runs each as a SimPy process."""

    def advance(self, span_s: float) -> None:
        """Integrate over `span_s` at the operating point last settled."""


class Plant(Protocol):
    """What the loop runs. These further methods are optional, and `plants.Community` has them all.

    `priced(costs)` gives the costs for this plant's size. `connect(series, costs)` is told the names of the
    profiles' columns before `start`. `warnings(profiles)` says what makes no sense at this site.
    `holds(time_s, span_s)` says that the point just settled may be held over many steps.
    """

    @property
    def devices(self) -> Sequence[Device]:
        """Read once, after `start`."""

    def start(self, linearization: Linearization, start_s: int, timezone: str, seed: int) -> SystemModel:
        """Return to the initial state, and give the model that the controller will use."""

    def settle(self, command: Command, conditions: Conditions, time_s: float, span_s: float) -> Operation:
        """Find the operating point and how long it holds: above zero, and at most `span_s`.

        It holds for less when a store fills or empties first; the loop then settles the rest of the step.
        """

    def state(self) -> State:
        """The true levels and temperatures at this instant."""

    def measure(self, time_s: int, last: Flows | None) -> Measurement:
        """Read the sensors, given the true means over the last control step."""
