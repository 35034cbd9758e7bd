import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from cosim.errors import InputError
from experiments import fit_stack, load_scenario, validate_claims
from experiments.cli import main
from experiments.fitting.columns import find_columns
from experiments.fitting.file import parameter_file
from plants import electrolyzer_point, fuel_cell_point
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.parameters.fuel_cell import FuelCellSettings
from plants.steady import ElectrolyzerCurve, FuelCellCurve

ATM = 1.01325
SMALL = {"cells": 24, "area_cm2": 50.0, "temperature_c": 60.0, "hydrogen_bar": 1.2, "oxygen_bar": 0.25}
TRUE = {"f1_v": -1.02, "f4_v_k": -1.5e-4, "resistance_ohm_cm2": 0.15, "m_mv": 0.05, "n_cm2_ma": 6e-3}
MANN = {"resistance": "mann", "concentration": "logarithmic"}
AMPS = np.linspace(1, 60, 25)
ALKALINE_AMPS = np.linspace(150, 1600, 12)


def table(folder, columns):
    pd.DataFrame(columns).to_csv(folder / "curve.csv", index=False)
    return folder / "curve.csv"


def fuel_cell_v(**changes):
    """From the plant's own curve, which the fit does not use."""
    return 24 * FuelCellCurve(FuelCellSettings(**SMALL | TRUE | changes)).cell_v(AMPS)


def alkaline(folder, temperatures):
    volts = [
        ElectrolyzerCurve(ElectrolyzerSettings(temperature_c=c)).cell_v(ALKALINE_AMPS) for c in temperatures
    ]
    amps, degrees = np.tile(ALKALINE_AMPS, len(temperatures)), np.repeat(temperatures, len(ALKALINE_AMPS))
    return table(
        folder, {"J (A/m²)": 2 * amps, "Vcell (mV)": 1000 * np.ravel(volts), "T (K)": degrees + 273.15}
    )


def values(fit, names):
    return {name: fit.parameters.set_index("name")["value"][name] for name in names}


def loaded(fit, folder, changes=None):
    (folder / "stack.toml").write_text(parameter_file(fit), encoding="utf-8")
    return load_scenario(
        "summer", {f"plant.{fit.stack}.parameters": folder / "stack.toml", **(changes or {})}
    )


@pytest.fixture(scope="module")
def curve(tmp_path_factory):
    return table(tmp_path_factory.mktemp("fit"), {"I_A": AMPS, "V_V": fuel_cell_v()})


def test_known_fuel_cell_parameters_are_recovered(curve):
    fit = fit_stack("fuel-cell", curve, **SMALL)
    assert values(fit, TRUE) == pytest.approx(TRUE, rel=1e-4)
    assert fit.unidentified == ["f2_v_k", "f3_v_k"]
    assert fit.values == fit_stack("fuel-cell", curve, **SMALL).values


def test_known_mann_and_logarithmic_parameters_are_recovered(tmp_path):
    true = {"membrane_water": 14.0, "contact_ohm": 4e-4, "b_v": 0.04, "limiting_density_a_cm2": 1.35}
    data = table(tmp_path, {"I_A": AMPS, "V_V": fuel_cell_v(**MANN, **true, membrane_um=125)})
    fit = fit_stack("fuel-cell", data, **SMALL, **MANN, membrane_um=125)
    assert values(fit, true) == pytest.approx(true, rel=1e-3)


@pytest.mark.parametrize(("other_c", "identified"), [(75.0, True), (61.0, False)])
def test_a_second_temperature_identifies_f2_but_noise_on_one_does_not(tmp_path, other_c, identified):
    volts = [*fuel_cell_v(f2_v_k=0.0033), *fuel_cell_v(f2_v_k=0.0033, temperature_c=other_c)]
    data = table(tmp_path, {"I_A": [*AMPS, *AMPS], "V_V": volts, "T_C": np.repeat([60, other_c], 25)})
    fit = fit_stack("fuel-cell", data, **SMALL)
    assert ("f2_v_k" not in fit.unidentified) == identified
    assert fit.values["f2_v_k"] == pytest.approx(0.0033 if identified else 0.0034, rel=1e-4)


def test_a_stack_that_warms_with_load_is_fitted_as_the_one_curve_it_is(tmp_path):
    degrees = 45 + 0.4 * AMPS
    volts = np.array([fuel_cell_v(temperature_c=c)[i] for i, c in enumerate(degrees)])
    fit = fit_stack("fuel-cell", table(tmp_path, {"I_A": AMPS, "V_V": volts, "T_C": degrees}), **SMALL)
    assert "does not vary independently" in fit.warnings[0]
    assert "f2_v_k" in fit.unidentified
    assert FuelCellCurve(fit.settings).cell_v(AMPS) == pytest.approx(volts / 24, abs=2e-3)


def test_intervals_match_scipys_covariance(tmp_path):
    volts = fuel_cell_v() + np.random.default_rng(1).normal(0, 0.01, 25)
    fit = fit_stack("fuel-cell", table(tmp_path, {"I_A": AMPS, "V_V": volts}), **SMALL)
    scales = np.array(list(TRUE.values()))

    def model(_, *shares):
        return fuel_cell_v(**dict(zip(TRUE, scales * shares, strict=True)))

    best, covariance = curve_fit(model, AMPS, volts, np.ones(5))
    found = fit.parameters.set_index("name").loc[list(TRUE)]
    assert list(found["value"]) == pytest.approx(best * scales, rel=1e-3)
    student = 2.086  # 20 degrees of freedom
    assert list(found["ci95"]) == pytest.approx(student * np.diag(covariance) ** 0.5 * abs(scales), rel=0.01)


def test_a_curve_that_stops_short_of_the_knee_cannot_identify_it(tmp_path):
    volts = fuel_cell_v() + np.random.default_rng(2).normal(0, 0.02, 25)
    fit = fit_stack("fuel-cell", table(tmp_path, {"I_A": AMPS[:12], "V_V": volts[:12]}), **SMALL)
    assert {"m_mv", "n_cm2_ma"} <= set(fit.unidentified)


def test_the_papers_electrolyzer_is_recovered_and_runs_on_the_physical_preset(tmp_path):
    fit = fit_stack("electrolyzer", alkaline(tmp_path, [40, 55, 70, 90]), cells=60, area_cm2=5000)
    names = list(fit.parameters["name"])
    assert len(names) == 8
    assert values(fit, names) == pytest.approx(
        ElectrolyzerSettings().model_dump(include=set(names)), rel=1e-3
    )
    assert (fit.unidentified, fit.warnings) == ([], ())
    run = loaded(fit, tmp_path, {"plant.preset": "physical", "controller.name": "rule-based"}).run()
    assert run.plant["electrolyzer_kw"].max() > fit.settings.min_kw * 0.99
    assert run.scenario["plant"]["electrolyzer"]["r1_ohm_m2"] == fit.values["r1_ohm_m2"]


@pytest.mark.parametrize(("temperatures", "held"), [([50], 5), ([50, 70], 2)])
def test_few_temperatures_hold_coefficients_and_bound_the_valid_range(tmp_path, temperatures, held):
    fit = fit_stack("electrolyzer", alkaline(tmp_path, temperatures), scale_to_kw=150)
    assert (fit.parameters["status"] == "held").sum() == held
    assert fit.statistics["rmse_cell_mv"] < 1e-3
    scenario = loaded(fit, tmp_path, {"plant.preset": "physical"})
    full = electrolyzer_point(scenario.settings.plant.electrolyzer, 150)
    true = ElectrolyzerCurve(ElectrolyzerSettings(temperature_c=temperatures[-1]))
    assert full.cell_v == pytest.approx(true.cell_v(ALKALINE_AMPS[-1]), abs=1e-5)
    assert full.faraday_efficiency < 1
    with pytest.raises(InputError, match="outside the range"):
        scenario.with_changes({"plant.electrolyzer.temperature_c": 90})


@settings(max_examples=8)
@given(
    size_kw=st.floats(0.01, 5000), options=st.sampled_from([{}, {"resistance": "mann", "membrane_um": 25}])
)
def test_a_scaled_stack_keeps_the_measured_curve(curve, size_kw, options):
    fit = fit_stack("fuel-cell", curve, **SMALL, **options, scale_to_kw=size_kw)
    stack = fit.settings
    cell_v = FuelCellCurve(stack).cell_v(fit.residuals["density_a_cm2"].to_numpy() * stack.area_cm2)
    assert cell_v == pytest.approx(fit.residuals["fitted_cell_v"].to_numpy(), abs=1e-6)
    assert stack.max_kw == pytest.approx(size_kw)
    assert fuel_cell_point(stack, stack.max_kw).gross_kw / size_kw == pytest.approx(78.438 / 67, rel=1e-3)
    assert not fit.warnings


def test_a_small_stack_is_consistent_as_it_stands(curve, tmp_path):
    fit = fit_stack("fuel-cell", curve, **SMALL)
    assert "--scale-to-kw 67" in fit.warnings[0]
    assert set(fit.origins) == set(fit.values)
    scenario = loaded(fit, tmp_path, {"plant.preset": "physical", "plant.electrolyzer.enabled": False})
    assert fuel_cell_point(scenario.settings.plant.fuel_cell, 0.6) == fuel_cell_point(fit.settings, 0.6)
    found = validate_claims(scenario)
    best = found.fits.query("method == 'minimax' and segments == 1")
    assert list(found.claims["measured_pct"]) == pytest.approx(list(best["measured_pct"]), rel=1e-5)
    assert found.claims["note"].str.contains("a fit to this curve").all()
    assert not found.claims["calibrated"].any()


def test_a_fitted_fuel_cell_carries_an_outage_on_its_own_curve(curve, tmp_path):
    fit = fit_stack("fuel-cell", curve, **SMALL, scale_to_kw=60)
    outage = {"plant.outages": [{"start": "2023-07-20T20:00", "hours": 2}], "plant.battery.enabled": False}
    plant = (
        loaded(fit, tmp_path, {**outage, "start": "2023-07-20", "controller.name": "rule-based"}).run().plant
    )
    full = plant.loc[plant["fuel_cell_kw"].idxmax()]
    assert full["fuel_cell_kw"] == pytest.approx(60)
    assert full["h2_consumed_nm3_h"] == pytest.approx(fuel_cell_point(fit.settings, 60).hydrogen_nm3_h)


def test_going_beyond_the_data_warns(tmp_path):
    data = alkaline(tmp_path, [50, 70])
    fit = fit_stack("electrolyzer", data, temperature_c=80, scale_to_kw=400, max_kw=450, pressure_bar=7)
    for text in ("temperature extrapolates", "range extrapolates", "inlet_mpa = 0.7"):
        assert text in " ".join(fit.warnings)
    assert parameter_file(fit).count("# Warning") == 3


def test_a_stray_point_is_named_by_its_row(tmp_path):
    volts = fuel_cell_v()
    volts[9] += 4
    fit = fit_stack("fuel-cell", table(tmp_path, {"I_A": [0, *AMPS], "V_V": [24, *volts]}), **SMALL)
    assert "data row 11" in fit.warnings[0]
    assert "1 point(s) at zero current" in fit.notes[0]


@pytest.mark.parametrize(
    ("name", "options", "best_v2"),
    [
        ("BCS500W", (32, 64, 59.85, ATM, 178, 0.469), 0.011556),
        ("SR12", (48, 62.5, 50, 1.47628 * ATM, 25, 0.672), 1.00711),
    ],
)
def test_measured_fuel_cells_reach_the_best_known_fits(shared, name, options, best_v2):
    keys = "cells", "area_cm2", "temperature_c", "hydrogen_bar", "membrane_um", "limiting_density_a_cm2"
    data = shared / "data" / "stacks" / f"{name}.csv"
    fit = fit_stack("fuel-cell", data, **dict(zip(keys, options, strict=True)), **MANN)
    amps, volts = pd.read_csv(data).to_numpy().T
    squares = np.sum((fit.settings.cells * FuelCellCurve(fit.settings).cell_v(amps) - volts) ** 2)
    assert fit.statistics["sse_stack_v2"] == pytest.approx(squares, rel=1e-6)
    assert squares == pytest.approx(best_v2, rel=0.02)


def test_measured_alkaline_points_beat_their_published_fit(shared):
    fit = fit_stack("electrolyzer", shared / "data" / "stacks" / "ulleberg-2003.csv", pressure_bar=7)
    assert fit.statistics["points"] == 86
    assert fit.statistics["rmse_cell_mv"] < 21


@pytest.mark.parametrize(
    ("quantity", "header", "one_is"),
    [
        *(("current", h, 1) for h in ("I_A", "Current (A)", "I / A", "current in amps", "电流（A）")),
        *(("current", h, 1e-3) for h in ("J [mA/cm^2]", "j (mA cm⁻²)", "J_mA_cm2", "i/mA·cm-2", "I [mA]")),
        ("current", "J [kA/m²]", 0.1),
        *(("voltage", h, 1e-3) for h in ("U [mV]", "voltage_mv", "U (mV/cell)")),
        *(("temperature", h, 1) for h in ("Temp [°C]", "T (℃)", "temp_degC", "T [ºC]", "T_c")),
        ("temperature", "T [K]", -272.15),
        ("temperature", "T (°F)", -31 * 5 / 9),
    ],
)
def test_units_are_read_from_headers(quantity, header, one_is):
    headers = {"current": "I_A", "voltage": "V_V", quantity: header}.values()
    found = find_columns(dict.fromkeys([*headers, "t (s)", "P [W/cm2]", "Ambient [°C]"], np.ones(1)), {})
    assert (found[quantity].header, found[quantity].values[0]) == (header, pytest.approx(one_is))
    assert found["current"].is_density == ("m2" in header or "cm" in header or "m²" in header)


@pytest.mark.parametrize(
    ("header", "per_cell"),
    [("Vcell [V]", True), ("U (V/cell)", True), ("Fuel cell voltage (V)", False), ("Cell stack (V)", False)],
)
def test_whose_voltage_it_is(header, per_cell):
    assert find_columns({"I_A": np.ones(1), header: np.ones(1)}, {})["voltage"].is_per_cell == per_cell


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"I": AMPS, "I_A": None}, {}, "no header ends in a unit of current"),
        ({"J [m A/cm2]": AMPS, "I_A": None}, {}, "no header ends in a unit of current"),
        ({"I / 10^-1 A": AMPS, "I_A": None}, {}, "no header ends in a unit of current"),
        ({"V": AMPS, "V_V": None}, {}, "no header ends in a unit of voltage"),
        ({"Temp": 60}, {}, "'Temp' does not end in a unit"),
        ({"Vcell [V]": 0.7}, {}, "Choose with --voltage-column"),
        ({}, {"voltage_column": "V_v"}, "Did you mean 'V_V'"),
        ({}, {"cells": None, "area_cm2": None}, "give --cells.*and --area-cm2"),
        ({}, {"temperature_c": None}, "give --temperature-c"),
        ({}, {"cells": 12}, "V a cell.*--cells"),
        ({}, {"area_cm2": 0.5}, "not plausible"),
        ({"T_C": 333}, {}, "data row 1, column 'T_C': 333 °C is outside"),
        ({"I_A": AMPS - 2}, {}, "data row 1, column 'I_A': the current is below zero"),
        ({"I_A": 0}, {}, "every current is zero"),
        ({"I_A": np.repeat([10, 20, 30, 40, 50], 5)}, {}, "5 different operating points are too few"),
        ({"I_A": AMPS[::-1]}, {}, "do not describe these points"),
        ({"V_V": 17.0}, {}, "do not describe these points"),
        ({}, {"concentration": "logarithmic", "limiting_density_a_cm2": 1}, "above the highest measured"),
        ({}, {"max_kw": 67}, "no usable stack"),
    ],
)
def test_bad_data_is_refused_with_its_cause(tmp_path, columns, options, message):
    columns = {"I_A": AMPS, "V_V": fuel_cell_v()} | columns
    data = table(tmp_path, {header: column for header, column in columns.items() if column is not None})
    with pytest.raises(InputError, match=rf"curve\.csv: .*{message}"):
        fit_stack("fuel-cell", data, **SMALL | options)


@pytest.mark.parametrize("name", ["fit_v_cell", "fit_latex_unit", "fit_unused_blank"])
def test_curves_as_people_head_them(name):
    path = Path(__file__).parent / "curves" / f"{name}.csv"
    points = fit_stack("electrolyzer", path).residuals[["density_a_cm2", "measured_cell_v", "temperature_c"]]
    assert points.to_numpy() == pytest.approx(pd.read_csv(path).to_numpy()[:, :3] * [1e-3, 1, 1])


def test_units_may_be_stated_and_only_used_columns_must_be_whole(tmp_path):
    columns = {
        "I": AMPS * 1000,
        "y": fuel_cell_v() * 1000 / SMALL["cells"],
        "T": 140,
        "flow": ["?", *AMPS[1:]],
    }
    stated = {"current_unit": "mA", "voltage_column": "y", "voltage_unit": "mV/cell", "temperature_unit": "F"}
    points = fit_stack("fuel-cell", table(tmp_path, columns), **SMALL | stated).residuals
    assert points["measured_cell_v"].to_numpy() == pytest.approx(fuel_cell_v() / SMALL["cells"])
    assert points["density_a_cm2"].to_numpy() == pytest.approx(AMPS / SMALL["area_cm2"])
    assert points["temperature_c"].to_numpy() == pytest.approx(60)
    for change, message in (
        ({"current_column": "flow"}, "line 2, column 'flow'"),
        ({"current_unit": "V"}, "one of mA"),
    ):
        with pytest.raises(InputError, match=message):
            fit_stack("fuel-cell", tmp_path / "curve.csv", **SMALL | stated | change)


@pytest.mark.parametrize(
    ("stack", "options", "message"),
    [
        ("electrolyser", {}, "Did you mean 'electrolyzer'"),
        ("fuel-cell", {"resistance": "mann"}, "--membrane-um"),
        ("fuel-cell", {"temperature_c": 333}, "--temperature-c"),
        ("electrolyzer", {"oxygen_bar": 1}, "--oxygen-bar is not an option for this stack"),
        ("electrolyzer", {"cells": 24, "area_cm2": 50, "temperature_c": 60}, "kind of stack"),
    ],
)
def test_bad_options_are_refused(curve, stack, options, message):
    with pytest.raises(InputError, match=message):
        fit_stack(stack, curve, **options)


def test_the_command_writes_three_files_and_never_over_one(curve, tmp_path, monkeypatch, capsys):
    def command(*more):
        options = [f"--{key.replace('_', '-')}={value}" for key, value in SMALL.items()]
        monkeypatch.setattr(sys, "argv", ["cosim", "fit", "fuel-cell", str(curve), *options, *more])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    status, out, _ = command()
    assert status == 0
    assert "cannot identify f2_v_k, f3_v_k" in out

    out_option = f"--out={tmp_path / 'a.toml'}"
    (tmp_path / "a-fit.png").write_text("mine")
    status, _, err = command(out_option)
    assert (status, "--force" in err) == (2, True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]

    status, out, _ = command(out_option, "--force", "--json")
    found = json.loads(out)
    assert (status, found["points"], len(found["files"])) == (0, 25, 3)
    assert (tmp_path / "a-fit.png").read_bytes().startswith(b"\x89PNG")
    assert list(pd.read_csv(tmp_path / "a-residuals.csv")["measured_cell_v"]) == pytest.approx(
        fuel_cell_v() / 24
    )
    assert load_scenario(tmp_path / "a.toml").settings.plant.fuel_cell.m_mv == found["values"]["m_mv"]
