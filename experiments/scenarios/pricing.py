"""The prices of stored energy and unserved demand in a scenario's runs."""

import numpy as np

from cosim.control import Forecast, Observation
from cosim.loop import Simulation
from cosim.model import Linearization
from cosim.plant import Command
from cosim.rows import rows
from cosim.run import Run
from experiments.scenarios.scenario import Scenario, prepare


class _Idle:
    sees_future = True  # so that no forecaster is built

    def __init__(self, linearization: Linearization) -> None:
        self.linearization = linearization

    def step(self, observation: Observation, forecast: Forecast) -> Command:
        return Command()


def at_rest(scenario: Scenario, linearization: Linearization | None = None) -> Simulation:
    """The scenario's simulation with no controller, for its `costs`, `site_prices`, `model` and `grid`."""
    return prepare(scenario, _Idle(linearization or Linearization("fitted")))


def priced(scenario: Scenario) -> Scenario:
    """The scenario with its site's prices written in, so that every variant made from it keeps them."""
    if not scenario.settings.costs.open_prices:
        return scenario
    costs = at_rest(scenario).costs
    return scenario.with_changes({f"costs.{k}": getattr(costs, k) for k in (*costs.from_site, "from_site")})


def describe_prices(run: Run) -> str:
    """One sentence, on the stores and demands that the run has."""
    costs, inputs, plant = run.scenario["costs"], rows(run, "inputs").columns, rows(run, "plant").columns
    from_site = costs.get("from_site")
    stores = (
        ("battery", "battery_{}_per_kwh", run.model["battery"]["capacity_kwh"]),
        ("hydrogen", "h2_{}_per_kg", inputs["h2_kg_h"].any() or np.ptp(plant["tank_nm3"]) > 0),
        ("stored heat", "heat_{}_per_kwh", "heat_store_kwh" in plant),
    )
    demands = (
        ("load", "unserved_electric_per_kwh", "load_kw"),
        ("heat", "unserved_heat_per_kwh", "heat_kw"),
        ("hydrogen", "unserved_h2_per_kg", "h2_kg_h"),
    )

    def price(name: str) -> str:
        text = f"{costs[name]:.3g}" if costs[name] < 100 else f"{costs[name]:,.0f}"
        return text + " (given)" * bool(from_site and name not in from_site)

    parts = [f"unserved {what} {price(name)}" for what, name, series in demands if inputs[series].any()]
    parts += [
        f"{what} gained {price(name.format('gain'))} and drained {price(name.format('loss'))}"
        for what, name, present in stores
        if present
    ]
    kind = "the site's" if from_site else "fixed"
    listed = "; ".join(parts) or "none applies"
    return f"Adjusted cost uses {kind} prices, in {run.currency} a kWh, or a kg of hydrogen: {listed}."
