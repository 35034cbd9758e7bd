"""PyPSA's rolling horizon on a simpler MILP of the same site: no sequences, standby or line intercepts."""

import logging
from typing import Any

import pandas as pd
import pypsa

from cosim.control import Horizon
from cosim.costs import Costs
from cosim.errors import CosimError
from cosim.model import SystemModel
from cosim.units import KG_PER_NM3


def _network(model: SystemModel, costs: Costs, horizon: Horizon, soc: float, soh: float) -> Any:
    network, battery = pypsa.Network(), model.battery
    network.set_snapshots(pd.to_datetime(horizon.time_s, unit="s"))
    network.snapshot_weightings = network.snapshot_weightings * float(horizon.duration_h[0])
    add: Any = network.add
    add("Bus", ["power", "heat", "hydrogen", "cells"])
    for bus, demand in (
        ("power", horizon.load_kw),
        ("heat", horizon.heat_kw),
        ("hydrogen", horizon.h2_kg_h / KG_PER_NM3),
    ):
        add("Load", bus, bus=bus, p_set=demand)
    add("Generator", "pv", bus="power", p_nom=1.0, p_max_pu=horizon.pv_kw)
    add("Generator", "buy", bus="power", p_nom=model.max_import_kw, marginal_cost=horizon.price_buy)
    sink = {"p_min_pu": -1.0, "p_max_pu": 0.0}
    add("Generator", "sell", bus="power", p_nom=model.max_export_kw, marginal_cost=horizon.price_sell, **sink)
    add("Generator", "reject", bus="heat", p_nom=1e3, **sink)
    for bus in ("heat", "hydrogen"):
        add("Generator", f"unserved {bus}", bus=bus, p_nom=1e4, marginal_cost=100.0)
    add(
        "Link",
        "boiler",
        bus0="power",
        bus1="heat",
        p_nom=model.boiler_max_kw,
        efficiency=model.boiler_efficiency,
    )
    for name, ends, limit_kw, efficiency in (
        ("charge", {"bus0": "power", "bus1": "cells"}, battery.max_charge_kw, battery.charge_efficiency),
        (
            "discharge",
            {"bus0": "cells", "bus1": "power"},
            battery.max_discharge_kw,
            battery.discharge_efficiency,
        ),
    ):
        add("Link", name, p_nom=limit_kw, efficiency=efficiency, marginal_cost=costs.battery_per_kwh, **ends)
    for bus, size, low, high, level in (
        ("cells", battery.capacity_kwh, battery.min_soc, battery.max_soc, soc),
        ("hydrogen", model.tank.content_nm3(1.0), model.tank.min_soh, model.tank.max_soh, soh),
    ):
        add("Store", bus, bus=bus, e_nom=size, e_min_pu=low, e_max_pu=high, e_initial=level * size)
    for name, stack in (("electrolyzer", model.electrolyzer), ("fuel_cell", model.fuel_cell)):
        full_kw = stack.max_kw
        sides = [("power", full_kw), ("hydrogen", stack.segments[-1].hydrogen_nm3_h(full_kw))]
        (source, taken), (target, given) = sides if name == "electrolyzer" else sides[::-1]
        add(
            "Link",
            name,
            bus0=source,
            bus1=target,
            bus2="heat",
            p_nom=taken,
            efficiency=given / taken,
            efficiency2=stack.segments[-1].heat_kw(full_kw) * stack.recovery_efficiency / taken,
            committable=True,
            p_min_pu=stack.min_kw / full_kw,
            start_up_cost=getattr(costs, f"{name}_start_stop"),
            up_time_before=0,
        )
    return network


def roll(model: SystemModel, costs: Costs, horizon: Horizon, soc: float, soh: float, window: int) -> Any:
    """Build the network and roll over it one step at a time. Returns the solved network."""
    logging.disable(logging.WARNING)
    network = _network(model, costs, horizon, soc, soh)
    network.optimize.optimize_with_rolling_horizon(
        horizon=window,
        overlap=window - 1,
        solver_name="highs",
        solver_options={"output_flag": False, "threads": 1},
    )
    logging.disable(logging.NOTSET)
    if network.generators_t.p.empty or network.generators_t.p.isna().any(axis=None):
        raise CosimError("PyPSA did not solve every window")
    return network
