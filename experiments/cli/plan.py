"""`cosim plan`."""

from typing import TYPE_CHECKING

from experiments.output.shell import print_json
from experiments.output.tables import number, print_table
from experiments.scenarios.options import Json, takes_scenario

if TYPE_CHECKING:
    from experiments.scenarios.scenario import Scenario

_COLUMNS = {
    "grid_kw": "Grid\nkW",
    "battery_kw": "Battery\nkW",
    "electrolyzer_kw": "Electrolyzer\nkW",
    "fuel_cell_kw": "Fuel cell\nkW",
    "boiler_kw": "Boiler\nkW",
    "heat_pump_kw": "Heat pump\nkW",
    "heat_store_kw": "Heat store\nkW",
    "h2_sale_kg_h": "H2 sale\nkg/h",
    "max_generation_kw": "Generation\ncap, kW",
    "standby_kw": "Standby\nkW",
    "soc": "SOC",
    "soh": "SOH",
    "cost": "Cost",
}


@takes_scenario
def plan(scenario: "Scenario", as_json: Json = False) -> None:
    """Print the first day's day-ahead schedule."""
    from controllers import make_controller
    from controllers.least_cost import LeastCost
    from controllers.predictive import Predictive
    from cosim.errors import CosimError, InputError
    from cosim.profiles import frame
    from experiments.scenarios.scenario import prepare

    settings = scenario.settings
    controller = make_controller(**settings.controller.model_dump())
    if not isinstance(controller, Predictive | LeastCost):
        raise InputError(f"controller '{settings.controller.name}' makes no day-ahead plan")
    simulation = prepare(scenario, controller)
    made, solve = controller.plan(simulation.observation, simulation.forecast)
    if made is None:
        raise CosimError(
            f"the solver found no plan (status: {solve.status}). Try a longer controller.time_limit_s."
        )
    schedule = frame(made.time_s, made.columns, simulation.observation.timezone)
    notes = [
        *simulation.log.notes,
        *(f"The plan needs slack: {n.kind} {n.amount:.4g} {n.unit}." for n in solve.slack),
    ]
    if solve.status != "optimal":
        limit = solve.status.replace("_", " ")
        notes.append(f"The {limit} ended the search, so this plan may not be the cheapest.")
    if as_json:
        rows = [{"time": time.isoformat(), **row} for time, row in schedule.to_dict("index").items()]
        slack = {notice.kind: notice.amount for notice in solve.slack}
        print_json(
            {"cost": made.cost, "status": solve.status, "slack": slack, "notes": notes, "schedule": rows}
        )
        return
    print(f"{settings.name}: plan for {schedule.index[0]:%Y-%m-%d} on {settings.forecast.model} forecasts")
    shown = [name for name in _COLUMNS if name in schedule and schedule[name].notna().any()]
    print_table(
        ["Time", *(_COLUMNS[name] for name in shown)],
        [
            [f"{time:%H:%M}", *(number(row[name], 1 if name.endswith("_kw") else 2) for name in shown)]
            for time, row in schedule.iterrows()
        ],
    )
    print(f"Planned cost: {number(made.cost)} {settings.costs.currency}")
    for note in notes:
        print(f"Note: {note}")
