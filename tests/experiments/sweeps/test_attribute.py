import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cosim import Linearization, load_run
from cosim.units import KG_PER_NM3
from experiments import RunsFailed, attribute_errors, load_scenario
from experiments.attribute.design import STEADY, design
from experiments.attribute.lines import line_errors, visited
from experiments.sweeps import read_manifest
from plants import EFFECTS
from plants.linearize import linearize
from plants.steady import ElectrolyzerCurve

PARTS = ("baseline", "linearization", "forecast", "interaction")
# Stacks that are exactly their lines, so that a planted bias is the only error.
ON_THE_LINES = {
    "plant.electrolyzer.shape": "lines",
    "plant.fuel_cell.shape": "lines",
    "forecast.model": "perfect",
}


@pytest.fixture
def stacks(site):
    """Runs each stack for two hours, and follows the heat forecast with the boiler."""
    with Path("my.py").open("a") as file:
        file.write(
            "\nclass Stacks(Boiler):\n"
            "    def step(self, observation, forecast):\n"
            "        powers_kw = (150, 0) if observation.time.hour < 2 else (0, 55)\n"
            "        return Command(*powers_kw, boiler_kw=0.3 * forecast.intraday.heat_kw[0])\n"
        )
    return site.with_changes({"controller.name": "my.py:Stacks"})


def causes(result, kpi):
    parts = result.to_dict()["linearization_parts"][kpi]
    assert list(parts) == ["curvature", "coefficients", "dynamics"]
    return tuple(parts.values())


def test_the_split_agrees_with_separate_runs_and_sums_to_the_total(stacks):
    result = attribute_errors(stacks, seeds=3, out="out")

    def cost(plant, forecast, seed, **more):
        changes = {"plant.model": plant, "forecast.model": forecast, "seed": seed, **more}
        return stacks.with_changes(changes).run().kpis["adjusted_cost"]

    ideal, curved = cost("linear", "perfect", 9), cost("nonlinear", "perfect", 9)
    noisy, both = ([cost(plant, "noisy", seed) for seed in range(3)] for plant in ("linear", "nonlinear"))
    document = result.to_dict()
    effects, intervals = document["effects"]["adjusted_cost"], document["intervals"]["adjusted_cost"]
    assert (effects["baseline"], effects["linearization"]) == pytest.approx((ideal, curved - ideal))
    assert intervals["forecast"] == pytest.approx(stats.ttest_rel(noisy, [ideal] * 3).confidence_interval())
    shifted = [value + curved - ideal for value in noisy]
    assert intervals["interaction"] == pytest.approx(stats.ttest_rel(both, shifted).confidence_interval())
    assert effects["total"] == pytest.approx(sum(both) / 3)
    for kpi, split in document["effects"].items():
        assert sum(split[part] for part in PARTS) == pytest.approx(split["total"], abs=1e-9, nan_ok=True), kpi
        whole = sum(document["linearization_parts"][kpi].values())
        assert whole == pytest.approx(split["linearization"], abs=1e-9, nan_ok=True), kpi
    for by, effect in (("device", "linearization"), ("series", "forecast")):
        parts = document["breakdown"][by]["adjusted_cost"]
        assert sum(part["mean"] for part in parts.values()) == pytest.approx(effects[effect])
    # This controller reads the heat forecast alone.
    by_series = document["breakdown"]["series"]["adjusted_cost"]
    assert [by_series[name]["mean"] for name in ("pv", "load", "heat")] == pytest.approx(
        [0, 0, effects["forecast"]]
    )
    # Eight variants have perfect forecasts, and run once; five run on every seed.
    assert len(list(Path("out/runs").iterdir())) == 8 + 5 * 3
    manifest = read_manifest("out")
    assert manifest["kind"] == "attribution" and all(
        Path("out", name).stat().st_size for name in manifest["files"]
    )


@pytest.mark.parametrize(
    ("device", "scale", "line", "kpi", "power_kw"),
    [
        ("electrolyzer", 0.95, "ael_hydrogen", "h2_produced_kg", 150),
        ("fuel_cell", 1.05, "fc_hydrogen", "h2_consumed_kg", 55),
    ],
)
def test_a_planted_bias_is_found_in_the_right_device_at_the_right_size(
    stacks, device, scale, line, kpi, power_kw
):
    scenario = stacks.with_changes(ON_THE_LINES | {f"plant.{device}.hydrogen_scale": scale})
    result = attribute_errors(scenario, seeds=2, kpi="soh_drift")
    document = result.to_dict()
    promised_kg = getattr(scenario.settings.plant, device).hydrogen_line(power_kw) * 2 * 0.089995
    assert document["effects"][kpi]["linearization"] == pytest.approx((scale - 1) * promised_kg, rel=1e-4)
    for name, part in document["breakdown"]["device"]["soh_drift"].items():
        whole = document["effects"]["soh_drift"]["linearization"]
        assert whole < 0 and part["mean"] == pytest.approx(whole if name == device else 0, abs=1e-9)
    for row in result.lines.itertuples():
        expected_pct = 100 * (1 / scale - 1) if row.id == line else 0
        assert (row.counted_h, row.bias_pct, row.worst_pct) == pytest.approx(
            (2, expected_pct, expected_pct), abs=1e-9
        )
    assert causes(result, kpi) == pytest.approx((0, (scale - 1) * promised_kg, 0), rel=1e-4, abs=1e-9)
    assert result.conclusion.startswith("For SOH drift, model error dominates")
    assert "linearization itself is 0.00," in result.conclusion


@pytest.mark.parametrize("health", [1, 0.3])
def test_each_cause_is_its_own_gap_between_curve_and_lines(stacks, health):
    """The electrolyzer runs for 2 h at 150 kW. NumPy fits the best line."""
    cold = {"thermal": {"enabled": True, "starts_warm": False, "cold_c": 65}}
    worn = {"ageing": {"enabled": True, "initial_health": health}}
    scenario = stacks.with_changes({"forecast.model": "perfect", "plant.electrolyzer": cold | worn})
    stack = scenario.settings.plant.electrolyzer
    curve, drift_v = ElectrolyzerCurve(stack), (1 - health) * stack.ageing.end_of_life_mv / 1e3

    def steady_nm3_h(power_kw):
        return curve.at(power_kw, stack.temperature_c, drift_v).hydrogen_nm3_h

    loads_kw = np.linspace(stack.min_kw, stack.max_kw, 201)
    best_nm3_h = np.polyval(np.polyfit(loads_kw, list(map(steady_nm3_h, loads_kw)), 1), 150)
    made_kg = [2 * KG_PER_NM3 * x for x in (stack.hydrogen_line(150), best_nm3_h, steady_nm3_h(150))]
    coefficients, curvature, dynamics = np.diff([*made_kg, scenario.run().kpis["h2_produced_kg"]])
    found = causes(attribute_errors(scenario, seeds=1), "h2_produced_kg")
    assert found == pytest.approx((curvature, coefficients, dynamics), abs=1e-6)
    assert min(map(abs, found)) > 1e-4


def test_a_users_curve_has_curvature_only_if_it_bends(stacks):
    def found(middle_kg_h):
        table = {"power_kw": [50, 150, 250], "h2_kg_h": [1, middle_kg_h, 5], "heat_kw": [10, 30, 50]}
        pd.DataFrame(table).to_csv(name := f"curve{middle_kg_h}.csv", index=False)
        scenario = stacks.with_changes({"plant.electrolyzer.curve": name, "forecast.model": "perfect"})
        return causes(attribute_errors(scenario, seeds=1), "h2_produced_kg")

    assert found(3) == pytest.approx((0, 0, 0), abs=1e-6)
    # The best line through a symmetric peak of 0.2 kg/h is flat at half its height, and the stack runs 2 h.
    curvature, _, dynamics = found(3.2)
    assert (curvature, dynamics) == (pytest.approx(0.2, rel=0.01), 0)


def test_a_lag_in_a_users_straight_model_is_dynamics_alone(stacks):
    Path("lag.py").write_text(
        "import math\n"
        "class Lag:\n"
        "    min_kw, max_kw, share = 50, 250, 0.5\n"
        "    def step(self, power_kw, ambient_c, span_s):\n"
        "        self.share += (1 - self.share) * (1 - math.exp(-span_s / 360))\n"
        "        return self.share * power_kw / 50, 0.2 * power_kw\n"
    )
    scenario = stacks.with_changes({"plant.electrolyzer.curve": "lag.py:Lag", "forecast.model": "perfect"})
    # Half of 3 kg/h is missing at first, and the gap closes with a time constant of 0.1 h.
    found = causes(attribute_errors(scenario, seeds=1), "h2_produced_kg")
    assert found == pytest.approx((0, 0, -1.5 * 0.1), rel=0.05, abs=1e-6)


def test_every_variant_has_the_same_prices(stacks, monkeypatch):
    monkeypatch.setattr("experiments.attribute.analysis.figures", lambda _: {})  # they take long to draw
    changes = {"plant.electrolyzer.a1": 0.9, "plant.electrolyzer.faraday_loss_heats": True}
    result = attribute_errors(stacks.with_changes(changes), seeds=1, physics=True, out="out")
    first, *others = (load_run(Path("out", name)).scenario["costs"] for name in set(result.runs["file"]))
    assert first["from_site"] and all(costs == first for costs in others)


def test_the_steady_plant_has_the_same_best_lines(stacks):
    physical = stacks.with_changes({"plant.preset": "physical"})
    steady = design(physical, False).variants[STEADY]
    first, second = (linearize(s.settings.plant, Linearization("fitted")) for s in (physical, steady))
    assert replace(first, electrolyzer_can_go_cold=False, warm_up=None) == second


def test_only_the_coefficients_depend_on_the_lines_that_a_controller_asks_for(stacks):
    with Path("my.py").open("a") as file:
        file.write(
            "\nimport threading\nfrom cosim import Linearization\n"
            "class Fitted(Stacks):\n    linearization = Linearization('fitted')\n"
            "class Pieces(Stacks):\n    linearization = Linearization(segments=4)\n"
            "class Fixed(Stacks):\n"
            "    linearization = property(lambda self: Linearization())\n"
            "    def __init__(self):\n        self.lock = threading.Lock()\n"
        )
    physical = stacks.with_changes({"plant.preset": "physical", "forecast.model": "perfect"})
    published, fitted, pieces = (
        causes(attribute_errors(physical, f"my.py:{name}", seeds=1), "h2_produced_kg")
        for name in ("Fixed", "Fitted", "Pieces")
    )
    assert published[1] < 0 and fitted == (published[0], 0, published[2])
    assert abs(pieces[0]) < abs(fitted[0]) / 4 and pieces[1] == 0


def test_perfect_forecasts_have_no_effect_in_the_papers_closed_loop():
    result = attribute_errors(load_scenario("summer", {"forecast.model": "perfect"}), seeds=20)
    nothing = result.effects[result.effects["effect"].isin(["forecast", "interaction"])].query(
        "kpi != 'co2_kg'"
    )
    assert (nothing[["mean", "low", "high"]].abs() < 1e-9).all(axis=None)
    assert result.runs.attrs["runs"] == 8
    curvature, _, dynamics = causes(result, "adjusted_cost")
    fitted = load_scenario("summer", {"forecast.model": "perfect", "controller.coefficients": "fitted"})
    curved, straight = (
        s.run().kpis["adjusted_cost"] for s in (fitted, fitted.with_changes({"plant.model": "linear"}))
    )
    assert (curvature, dynamics) == (pytest.approx(curved - straight), 0)  # the paper's stacks are isothermal
    assert result.conclusion.split(":")[0] in result._repr_html_()
    # The paper's electrolyzer line is within 2 % of its own model, and not equal to it.
    assert 0.1 < abs(result.lines.set_index("id")["worst_pct"]["ael_hydrogen"]) < 2


@pytest.mark.parametrize("model", ["noisy", "learned", "my.py:calm"])
def test_the_error_of_a_wind_forecast_is_found_in_wind(site, model):
    table = pd.read_csv("site.csv")
    table.assign(wind_kw=[10, 20, 30, 20]).to_csv("windy.csv", index=False)
    with Path("my.py").open("a") as file:
        file.write(
            "\nclass Windy(Controller):\n"
            "    def step(self, observation, forecast):\n"
            "        return Command(boiler_kw=forecast.intraday.wind_kw[0])\n"
            "def calm(past, ahead):\n"
            "    return dict.fromkeys(['pv_kw', 'load_kw', 'heat_kw', 'wind_kw'], 0)\n"
        )
    changes = {"profiles.file": "windy.csv", "forecast.model": model, "plant.model": "linear"}
    scenario = site.with_changes(changes | {"controller.name": "my.py:Windy"})
    document = attribute_errors(scenario, seeds=2).to_dict()
    bought_kwh = [scenario.with_changes({"seed": seed}).run().kpis["grid_import_kwh"] for seed in (0, 1)]
    parts = {name: part["mean"] for name, part in document["breakdown"]["series"]["grid_import_kwh"].items()}
    # With a perfect forecast the boiler takes just the wind, and the grid the load and the standby.
    wind_kwh = np.mean(bought_kwh) - document["effects"]["grid_import_kwh"]["baseline"]
    assert abs(wind_kwh) > 0.01
    assert parts == pytest.approx({"pv": 0, "load": 0, "heat": 0, "wind": wind_kwh, "joint": 0}, abs=1e-9)


def test_a_linear_plant_has_no_linearization_effect(stacks):
    result = attribute_errors(stacks.with_changes({"plant.model": "linear"}), seeds=4, kpi="load_offset_pct")
    nothing = result.effects[result.effects["effect"].isin(["linearization", "interaction"])].dropna(
        subset="mean"
    )
    assert (nothing["mean"].abs() < 1e-9).all()
    assert result.conclusion.startswith("For load offset, forecast error dominates")


def test_steps_with_a_clipped_command_are_no_error_of_the_line(stacks):
    nearly_full = ON_THE_LINES | {"plant.tank.initial_soh": stacks.settings.plant.tank.max_soh - 0.01}
    run = stacks.with_changes(nearly_full).run()
    row = line_errors(visited(run), 1).iloc[0]
    assert 0 < row["counted_h"] < 2 and row["left_out_h"] > 0
    assert row["counted_h"] + row["left_out_h"] == pytest.approx(run.kpis["electrolyzer_run_h"])
    assert row["worst_pct"] == pytest.approx(0, abs=1e-9)


def test_each_physical_effect_that_is_on_is_priced(stacks):
    changes = {
        "plant.preset": "physical",
        "plant.tank.gas": stacks.settings.plant.tank.gas,
        "forecast.model": "perfect",
    }
    physical = stacks.with_changes(changes)
    priced = attribute_errors(physical, seeds=1, physics=True).to_dict()["breakdown"]["physics"]
    assert set(priced["adjusted_cost"]) == set(EFFECTS) - {"real_gas"}
    made_kg = physical.run().kpis["h2_produced_kg"]
    # Hydrogen is proportional to a1, which the effect lowers from 1.068 to 0.995.
    assert priced["h2_produced_kg"]["faraday_efficiency"]["mean"] == pytest.approx(
        made_kg * (1 - 1.068 / 0.995), rel=0.02
    )


def test_a_failed_run_gives_no_attribution(site):
    with pytest.raises(RunsFailed, match="ZeroDivisionError"):
        attribute_errors(site, "my.py:Raises", seeds=1)


def test_the_command_line(stacks, cosim):
    common = ["attribute", "--profiles", "site.csv", "--controller", "my.py:Stacks", "--seeds", 1]
    status, output, _ = cosim(*common, "--json")
    document = json.loads(output)
    assert status == 0 and document["intervals"]["adjusted_cost"]["forecast"] == [None, None]
    assert document["effects"]["adjusted_cost"]["total"] == stacks.run().kpis["adjusted_cost"]
    status, output, _ = cosim(*common)
    assert status == 0 and "one seed cannot tell" in output.splitlines()[-1]
    status, _, error = cosim(*common, "--kpi", "load_offset")
    assert status == 2 and "Did you mean 'load_offset_pct'" in error
