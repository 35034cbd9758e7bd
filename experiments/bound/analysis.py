"""The bound of a scenario, and the best schedule found."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from controllers import make_controller
from cosim.costs import FOLLOW_SITE
from cosim.errors import CosimError, InputError
from cosim.loop import Simulation
from cosim.model import Linearization
from cosim.profiles import Profiles
from cosim.run import Run
from cosim.units import DAY_S, HOUR_S
from experiments.bound.follower import Follower
from experiments.bound.intervals import Inputs
from experiments.bound.proof import prove
from experiments.bound.site import STACKS, Site, sites
from experiments.output.numbers import decimals_for, number
from experiments.output.shell import progress_bar
from experiments.scenarios.own_plant import refuse_own_plant
from experiments.scenarios.pricing import at_rest
from experiments.scenarios.scenario import Scenario, prepare
from experiments.sweeps.cases import as_scenario
from plants import PlantSettings
from plants.devices.grid import Grid
from plants.settings import LINEAR_DEVICES

_FIRST_S, _DAILY_S, _MOST_S = 10.0, 3.0, 180.0
_ROUND_OFF = 1e-5  # of the solver and of the plant's stops, as a share of the cost


@dataclass(frozen=True, eq=False, repr=False)
class Bound:
    """The least adjusted cost that a controller could reach lies between `bound` and `best`.

    Both are in `currency`. `run` is the best schedule found, as the plant ran it, and `best` is its cost.
    `proven` is false if a stack follows your own model with a state.
    """

    bound: float  # no controller's adjusted cost is lower, unless `proven` is false
    best: float  # the adjusted cost of `run`
    proven: bool  # false if a stack follows a user's model with a state
    run: Run  # the best schedule found, as the plant ran it
    currency: str
    notes: tuple[str, ...]

    @property
    def gap(self) -> float:
        """`best` less `bound`."""
        return self.best - self.bound

    @property
    def gap_pct(self) -> float:
        """The gap as a percentage of the size of `best`; NaN if that is zero."""
        return 100 * self.gap / abs(self.best) if self.best else math.nan

    @property
    def conclusion(self) -> str:
        """The result in two sentences."""
        bound, best, gap = (number(v, decimals_for(self.best)) for v in (self.bound, self.best, self.gap))
        claim = "No controller can have" if self.proven else "On the stacks' steady curves no controller has"
        share = f" ({self.gap_pct:z.2f} %)" if self.best else ""
        return (
            f"{claim} an adjusted cost below {bound} {self.currency}. "
            f"The best schedule found costs {best} on the plant, which is {gap} more{share}."
        )

    def __repr__(self) -> str:
        return f"<Bound: {self.conclusion}>"

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        about = ("bound", "best", "gap", "gap_pct", "proven", "currency", "notes")
        prices = {name: self.run.scenario["costs"][name] for name in FOLLOW_SITE}
        return {name: getattr(self, name) for name in about} | {"prices": prices, "kpis": self.run.kpis}


def follows_controller(plant: PlantSettings) -> bool:
    """Whether some device of the plant is the controller's own linear model."""
    return any(map(plant.is_linear, LINEAR_DEVICES))


def linearization_of(scenario: Scenario, controller: Any = None) -> Linearization:
    """The linear model that a controller asks for: a name, an object, or by default the scenario's."""
    if isinstance(controller, str):
        scenario, controller = scenario.with_changes({"controller.name": controller}), None
    if controller is None:
        controller = make_controller(**scenario.settings.controller.model_dump())
    return getattr(controller, "linearization", Linearization())


def describe_linearization(linearization: Linearization) -> str:
    coefficients, segments = linearization
    return f"{segments} fitted segments" if segments > 1 else f"the {coefficients} lines"


def _stated(scenario: Scenario, profiles: Profiles, rest: Simulation) -> tuple[Site, Site, Inputs]:
    """What `prove` takes."""
    plant, timing = scenario.settings.plant, scenario.settings.time
    grid, costs = rest.grid, rest.costs
    span_s = grid.count * grid.step_s
    relaxed, usual = sites(plant, rest.model, rest.log.initial, costs, span_s / HOUR_S, grid.count)
    inputs = Inputs.of(
        profiles, grid, timing.plant_step_s, Grid(plant.outages, profiles.timezone), costs.co2_per_kg
    )
    ready_c, hottest_c = plant.electrolyzer.thermal.ready_c, inputs.series["ambient_c"].max()
    relaxed = relaxed.from_cold(grid.start_s, rest.log.initial.electrolyzer_c, ready_c, hottest_c)
    return relaxed, usual, inputs


def bound_by_week(scenario: Scenario) -> list[float]:
    """The weeks of a long run's bound, with no timed search and no schedule: quick, and the same anywhere."""
    return prove(*_stated(scenario, scenario.profiles(), at_rest(scenario)), 0.0).pieces


def find_bound(
    scenario: Scenario | str | Path = "summer", controller: Any = None, *, seconds: float | None = None
) -> Bound:
    """A proven lower bound on the scenario's adjusted cost under any controller, and the best schedule found.

    `scenario` is a built-in name, a TOML file or a Scenario. `controller`, a name or an object, matters only
    to a linear plant, which follows its lines; the default is the scenario's. `seconds` is the processor time
    for tightening the bound: by default 10 and 3 for each day, up to 180. Less gives a looser bound. Returns
    a `Bound`.
    """
    scenario = as_scenario(scenario)
    plant = scenario.settings.plant
    refuse_own_plant(plant, "the bound")
    if seconds is not None and not seconds >= 0:
        raise InputError(f"the bound's seconds must be 0 or more, not {seconds}")
    linear = follows_controller(plant)
    linearization = linearization_of(scenario, controller) if linear else Linearization("fitted")
    profiles, rest = scenario.profiles(), at_rest(scenario, linearization)
    grid, costs, ready_c = rest.grid, rest.costs, plant.electrolyzer.thermal.ready_c
    relaxed, usual, inputs = _stated(scenario, profiles, rest)
    if seconds is None:
        seconds = min(_FIRST_S + _DAILY_S * grid.count * grid.step_s / DAY_S, _MOST_S)
    proof = prove(relaxed, usual, inputs, seconds)

    steps = inputs.every(grid.step_s, grid.start_s).flat()
    follower = Follower(usual, steps, proof.guide, linearization, ready_c)
    exact_sensors = {f"plant.sensors.{name}": 0.0 for name, size in plant.sensors if size}
    simulation = prepare(
        scenario.with_changes(exact_sensors | {"forecast.model": "perfect"}), follower, profiles
    )
    with progress_bar("Days of the best schedule", len(grid.day_edges) - 1) as advance:
        run = simulation.run(lambda _: advance())

    notes = list(run.notes)
    if linear:
        notes.append(
            "A linear device follows each controller's own model, so this bound holds for controllers on "
            f"{describe_linearization(linearization)}."
        )
    stateful = [
        k
        for k in STACKS
        if k in relaxed.stacks and getattr(plant, k).follows_model and not plant.is_linear(k)
    ]
    notes += [
        f"NOT PROVEN: plant.{name}.curve has a state, and only its steady curve is bounded."
        for name in stateful
    ]
    if proof.timed_out:
        notes.append(
            f"The search for a higher bound ended after its {seconds:g} s. More time may narrow the gap."
        )
    best, least = run.kpis["adjusted_cost"], sum(proof.pieces)
    if least - best > _ROUND_OFF * max(abs(best), abs(run.kpis["cost_grid"]), 1.0) and not stateful:
        raise CosimError(f"the bound of {least:g} is wrong, since a run costs {best:g}. Please report this.")
    bound = float(least if stateful else min(least, best))
    return Bound(bound, best, not stateful, run, costs.currency, tuple(notes))
