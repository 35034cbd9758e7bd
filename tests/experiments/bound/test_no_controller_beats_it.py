"""Trivial, random and perverse controllers on random sites and tariffs. COSIM_BOUND_SITES=0:500 runs more."""

import os
from random import Random

import numpy as np
import pandas as pd
import pytest

from cosim import Command, Controller, Decision
from experiments import load_scenario
from experiments.bound import find_bound

FIRST, LAST = map(int, os.environ.get("COSIM_BOUND_SITES", "0:6").split(":"))


def random_scenario(seed, folder):
    r, g = Random(seed), np.random.default_rng(seed)
    pick = lambda *values: r.choice(values)  # noqa: E731
    hours, minutes = pick(3, 6, 6), pick(5, 15, 15, 60)
    start = pd.Timestamp(pick("2024-01-31 21:00", "2024-06-03 09:00"), tz=pick("UTC", "+05:30"))
    rows, money = hours * 60 // minutes, pick(1, 1, 0.125, 20)
    buy = pick(
        np.full(rows, 0.6),
        np.zeros(rows),
        g.normal(0.6, 0.5, rows),
        g.normal(-0.2, 0.3, rows),
        g.choice([0.2, 3.0], rows),
    )
    table = {
        "pv_kw": pick(0, 300, 1500) * g.uniform(0, 1, rows),
        "load_kw": pick(0, 40, 200, 200) * g.uniform(0.5, 1.5, rows),
        "heat_kw": pick(0, 60, 250) * g.uniform(0.3, 1, rows),
        "h2_kg_h": pick(np.zeros(rows), 20.0 * (g.random(rows) < 0.2), np.full(rows, 2.5)),
        "price_buy": money * buy,
        "price_sell": money * pick(np.minimum(buy, 0.1), buy, buy - 0.2, np.full(rows, 0.9)),
        "ambient_c": g.uniform(-20, 35, rows),
    }
    table |= pick({}, {"wind_kw": g.uniform(0, 200, rows)}) | {"co2_kg_kwh": g.uniform(0, 0.8, rows)}
    stamps = [time.isoformat() for time in pd.date_range(start, periods=rows, freq=f"{minutes}min")]
    pd.DataFrame(table, pd.Index(stamps, name="time")).to_csv(folder / "site.csv")
    grid = pick((1500, 1500), (1500, 1500), (1500, 0), (250, 100), (0, 0))
    outage = {"start": (start + pd.Timedelta(minutes=r.randrange(150))).isoformat(), "hours": pick(0.1, 2)}
    settings = {
        "profiles.file": folder / "site.csv",
        "forecast.model": "perfect",
        "time.control_step_s": pick(300, 900, 900, 3600),
        "time.plant_step_s": pick(60, 300),
        "plant.preset": pick("paper", "physical"),
        "plant.model": pick("nonlinear", "nonlinear", "linear"),
        "plant.local_control": pick(False, True),
        "plant.grid.max_import_kw": grid[0],
        "plant.grid.max_export_kw": grid[1],
        "plant.outages": pick([], [], [outage]),
        "plant.battery.capacity_kwh": pick(0, 100, 500, 2000),
        "plant.battery.initial_soc": pick(0.0, 0.2, 0.5, 0.5, 1.0),
        "plant.battery.self_discharge_pct_day": pick(0, 0, 60),
        "plant.battery.backs_up": pick(True, True, False),
        "plant.boiler.max_kw": pick(200, 200, 60, 0),
        "plant.boiler.paid_dumping": pick(False, False, True),
        "plant.compressor.max_kw": pick(10, 6),
        "plant.heat_recovery.max_kw": pick(1000, 1000, 20),
        "plant.tank.volume_m3": pick(0.2, 1, 5),
        "plant.tank.max_soh": pick(1.0, 0.9),
        "plant.tank.initial_soh": pick(0.0, 0.06, 0.5, 0.5, 0.95),
        "plant.tank.second_port": pick(False, True),
        "plant.heat_store.capacity_kwh": pick(0, 0, 100),
        "plant.heat_store.loss_pct_day": pick(0, 5, 80),
        "plant.heat_pump.max_kw": pick(0, 0, 30),
        "costs.per_cny": money,
        "costs.fixed_prices": pick(False, False, False, True),
        "costs.battery_capital_per_kwh": money * pick(1500, 0),
        "costs.demand_per_kw": money * pick(0, 0, 2),
        "costs.h2_sale_per_kg": money * pick(0, 0, 20, 80),
        "costs.co2_per_kg": money * pick(0, 0.5),
    }
    settings |= pick({}, {"plant.tank.max_sale_kg_h": 3, "plant.tank.max_sale_kg_day": 5})
    settings |= pick(
        {}, {}, {}, {"costs.battery_gain_per_kwh": 2 * money, "costs.battery_loss_per_kwh": 0.1 * money}
    )
    for stack in ("electrolyzer", "fuel_cell"):
        settings[f"plant.{stack}.enabled"] = pick(True, True, True, False)
        settings[f"plant.{stack}.thermal.starts_warm"] = pick(True, True, False)
        settings[f"costs.{stack}_start_stop"] = money * pick(10, 0)
    return load_scenario("summer", settings)


class Erratic(Controller):
    """Draws set points at random, and keeps each by the chance `holds`: at 1 it hoards, drains or dumps."""

    def __init__(self, seed, holds):
        self.random, self.holds, self.held = Random(seed), holds, {}

    def draw(self, name, *values):
        if name not in self.held or self.random.random() > self.holds:
            self.held[name] = self.random.choice(values)
        return self.held[name]

    def step(self, observation, forecast):
        model, draw = self.model, self.draw
        serving_kw = forecast.intraday.heat_kw[0] / model.boiler_efficiency
        command = Command(
            draw("electrolyzer", 0, 0, 84, 190),
            draw("fuel_cell", 0, 0, 0, 49, 67),
            draw("battery", 0, -1e4, 1e4, -100, 100),
            draw("boiler", 0, 1, 1, 1e4) * serving_kw,
            keep_warm=draw("warm", True, False),
        )
        names = [
            "max_generation_kw",
            *(d.set_point for d in model.controlled),
            *["h2_sale_kg_h"] * bool(model.h2_sales),
        ]
        set_points = {name: kw for name in names if (kw := draw(name, None, None, 0, 1e3, -1e3)) is not None}
        band = draw("band", None, (0, 0), (-50, 100)) if model.local_control else None
        return Decision(command, set_points=set_points, grid_band_kw=band)


class Nearby(Controller):
    """The best schedule with one set point changed throughout, which comes closest to a wrong bound."""

    def __init__(self, run, seed):
        self.commands, random = run.commands.copy(), Random(seed)
        name = random.choice([name for name in self.commands if name not in ("grid_kw", "keep_warm")])
        self.commands[name] *= random.choice([0, 0.9, 1.1, 100])
        self.commands["keep_warm"] = random.choice([self.commands["keep_warm"], 0, 1])

    def step(self, observation, forecast):
        row = self.commands.loc[pd.Timestamp(observation.time_s, unit="s", tz="UTC")]
        command = Command(*row[list(Command._fields[:4])], keep_warm=bool(row["keep_warm"]))
        return Decision(command, set_points=row.drop(list(Command._fields)).dropna().to_dict())


class Idle(Controller):
    def step(self, observation, forecast):
        return Command(keep_warm=False)


@pytest.mark.parametrize("seed", range(FIRST, LAST))
def test_no_controller_scores_below_the_bound(seed, tmp_path):
    scenario = random_scenario(seed, tmp_path)
    found = find_bound(scenario, seconds=1)
    controllers = [
        Idle(),
        "rule-based",
        *(Erratic(f"{seed} {k}", holds) for k, holds in enumerate((0, 0.8, 1, 1))),
    ]
    controllers += [Nearby(found.run, f"{seed} {k}") for k in range(3)]
    runs = [found.run, *map(scenario.run, controllers)]
    costs = [run.kpis["adjusted_cost"] for run in runs]
    assert min(costs) >= found.bound - 1e-6 * max(map(abs, costs))
    assert all(run.scenario["costs"] == found.run.scenario["costs"] for run in runs)
