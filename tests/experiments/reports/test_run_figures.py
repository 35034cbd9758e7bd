"""The numbers that a run's figures plot are the run's."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cosim import Command, Timing, simulate
from cosim.units import KG_PER_NM3
from experiments import load_scenario, report_figures, write_report
from experiments.output.style import COLOURS
from experiments.reports.run_page import run_page
from tests.helpers import Scripted, office, plant

BALANCES = ("electricity", "heat", "hydrogen", "refuelling")


@pytest.fixture(scope="module")
def figures(summer):
    return report_figures(summer)


def traces(figure):
    return {trace.name: np.asarray(trace.y) for trace in figure.data if trace.showlegend is not False}


def table(page, title):
    return next(block for section in page.sections for block in section.blocks if block.title == title)


def test_every_balance_closes_in_every_step(figures, troubled):
    hard = report_figures(troubled)
    assert {"Unserved load", "Curtailed PV"} <= traces(hard["electricity"]).keys()
    assert "Unserved hydrogen" in traces(hard["refuelling"])
    for drawn in (figures, hard):
        for name in BALANCES:
            assert_allclose(sum(traces(drawn[name]).values()), 0, atol=1e-6)
            for trace in drawn[name].data:
                assert (trace.y * (1 if trace.stackgroup == "sources" else -1)).min() > -1e-6


def test_areas_integrate_to_the_kpis_and_to_the_tank(figures, summer):
    def total(figure, name):
        return traces(figures[figure])[name][:-1].sum() * summer.step_s / 3600

    assert total("electricity", "Grid import") == pytest.approx(summer.kpis["grid_import_kwh"])
    assert total("heat", "Unserved heat") == pytest.approx(summer.kpis["unserved_heat_kwh"])
    assert total("hydrogen", "Hydrogen produced") * KG_PER_NM3 == pytest.approx(summer.kpis["h2_produced_kg"])
    drawn_nm3 = total("hydrogen", "From the tank") + total("refuelling", "Dispensed from the tank")
    gained_nm3 = summer.kpis["soh_drift"] * summer.model["tank"]["content_knots_nm3"][-1]
    assert -total("hydrogen", "Into the tank") - drawn_nm3 == pytest.approx(gained_nm3, abs=1e-6)


def test_plan_command_and_actual_are_each_their_own_table(figures, summer):
    for device in ("grid", "battery", "electrolyzer", "fuel_cell", "boiler"):
        lines, name = traces(figures[device]), f"{device}_kw"
        assert_allclose(lines["Actual"][:-1], summer.plant[name])
        assert_allclose(lines["Command"][:-1], summer.commands[name])
        assert_allclose(lines["Day-ahead plan"][:-1], np.repeat(summer.plans[name], 4))
    lines = traces(figures["load_forecast"])
    assert_allclose(lines["Day-ahead forecast"][:-1], summer.forecasts["load_kw_day_ahead"])
    assert_allclose(lines["Intra-day forecast"][:-1], summer.forecasts["load_kw_intraday"])


def test_a_level_stands_at_the_end_of_its_interval(figures, summer):
    lines = traces(figures["soc"])
    assert figures["soc"].data[0].x[1] == np.datetime64("2023-07-20T00:15")
    assert_allclose(lines["Actual"], [50, *100 * summer.plant.soc])
    assert_allclose(lines["Day-ahead plan"][4::4], 100 * summer.plans.soc)
    assert np.isfinite(lines["Day-ahead plan"]).sum() == 24


def test_visited_points_lie_on_the_curve_and_the_line_is_the_published_one(figures):
    curve, error, visited, _, line = figures["electrolyzer_hydrogen"].data
    assert (curve.y[0], curve.y[-1]) == pytest.approx((20.514, 41.426), rel=1e-3)
    assert_allclose(line.y, 0.197 * line.x + 4.3)
    assert error.y[0] == pytest.approx(100 * (20.848 / 20.514 - 1), abs=0.01)
    assert_allclose(visited.y, np.interp(visited.x, curve.x, curve.y), rtol=1e-4)


def test_only_calibrated_curves_are_called_so(summer, troubled):
    def called(run):
        return {chart.name for chart in run_page(run).charts if "calibrated" in chart.caption}

    assert called(summer) == {"electrolyzer_heat", "fuel_cell_hydrogen", "fuel_cell_heat"}
    assert not called(troubled)


def test_a_linear_plant_has_no_true_curve_and_lies_on_its_segments():
    changes = {"plant.model": "linear", "controller.name": "rule-based"}
    visited, error, _ = report_figures(load_scenario("summer", changes).run())["electrolyzer_heat"].data
    assert visited.name == "Visited"
    assert_allclose(error.y, 0, atol=1e-6)


def test_the_cost_steps_reach_the_totals(figures, summer):
    bars = figures["costs"].data[0]
    ends = np.add(bars.base, bars.x)
    assert ends[4:6] == pytest.approx([summer.kpis["operating_cost"]] * 2)
    assert ends[7:] == pytest.approx([summer.kpis["adjusted_cost"]] * 2)


def test_shed_load_takes_the_headline_from_unserved_heat(summer, troubled):
    assert "Unserved heat" in [card.label for card in run_page(summer).cards]
    assert "Unserved electricity" in [card.label for card in run_page(troubled).cards]


def test_axes_have_units_and_a_device_has_one_colour(figures):
    for name, figure in figures.items():
        for axis in (*figure.select_xaxes(), *figure.select_yaxes()):
            assert axis.ticktext or "(" in axis.title.text, name
    labels = {
        "electricity": "Fuel cell",
        "heat": "Fuel cell's waste heat",
        "hydrogen": "Used by the fuel cell",
    }
    for name, label in labels.items():
        assert next(figures[name].select_traces({"name": label})).line.color == COLOURS["fuel_cell"]
    assert figures["fuel_cell"].data[0].line.color == COLOURS["fuel_cell"]


def test_a_figure_keeps_one_clock_through_a_change_and_says_which(troubled):
    figure = report_figures(troubled)["grid"]
    assert set(np.diff(figure.data[0].x)) == {np.timedelta64(900, "s")}
    assert figure.layout.xaxis.title.text == "Time (UTC+02:00 throughout)"


def test_a_bare_site_under_a_users_controller(tmp_path):
    absent = {"enabled": False}
    bare = plant(battery=absent, electrolyzer=absent, fuel_cell=absent)
    run = simulate(bare, Scripted(Command(boiler_kw=30)), office(h2_kg_h=0))
    names = report_figures(run).keys()
    assert {"electricity", "heat", "boiler"} <= names
    assert not {"soc", "battery", "hydrogen", "refuelling", "electrolyzer_heat"} & names
    write_report(replace(run, status="incomplete"), tmp_path / "run.html")
    assert 'role="alert">This run is incomplete' in (tmp_path / "run.html").read_text("utf-8")


def test_the_further_devices_and_tariff_terms_are_drawn(everything):
    page = run_page(everything)
    charts = {chart.name: chart for chart in page.charts}
    lines = {name: traces(chart.figure) for name, chart in charts.items() if name != "timeline"}
    for name in BALANCES:
        assert_allclose(sum(lines[name].values()), 0, atol=1e-6)
    assert {"Wind", "Curtailed wind", "Heat pump"} <= lines["electricity"].keys()
    assert_allclose(lines["wind_forecast"]["Actual"][:-1], everything.inputs.wind_kw)
    assert_allclose(lines["heat_store_kwh"]["Actual"][1:], everything.plant.heat_store_kwh)
    assert set(lines["heat_pump"]["Command"]) == {5} and set(lines["co2"]["Import"]) == {0.4}
    assert lines["h2_sales"]["Actual"][:-1].sum() / 4 == pytest.approx(everything.kpis["h2_sold_kg"])
    curtailed_kwh = (lines["generation"]["Available"] - lines["generation"]["Actual"])[:-1].sum() / 4
    assert curtailed_kwh == pytest.approx(sum(everything.kpis[f"{s}_curtailed_kwh"] for s in ("pv", "wind")))
    assert "Command" not in lines["boiler"] and "follows its command" not in charts["heat"].caption
    assert set(lines["grid"]["Band, upper edge"]) == {150}

    peaks_kw = [everything.plant.grid_kw[day].max() for day in ("2023-07-31", "2023-08-01")]
    assert_allclose(lines["grid"]["Month's peak"][:-1], np.repeat(peaks_kw, 96))
    charges = [float(row[2].replace(",", "")) for row in table(page, "Demand charge").rows]
    assert charges == pytest.approx([30 * kw for kw in peaks_kw], abs=0.5)
    bars = charts["costs"].figure.data[0]
    assert bars.base[-2] + bars.x[-2] == pytest.approx(everything.kpis["adjusted_cost"])


def test_a_notebook_gets_the_reports_balances_and_a_summary(troubled):
    drawn, report = troubled.plot(), report_figures(troubled)
    expected = [trace for name in BALANCES for trace in report[name].data]
    for own, other in zip(drawn.data, expected, strict=True):
        assert own.name == other.name and np.array_equal(own.y, other.y) and np.array_equal(own.x, other.x)
    html = troubled._repr_html_()
    assert f"{troubled.kpis['adjusted_cost']:,.2f}" in html and "<i>" not in html


def test_a_result_file_of_the_first_format_has_a_report():
    assert {"electricity", "grid", "costs"} <= report_figures(
        Path(__file__).parents[2] / "cosim/format-1.h5"
    ).keys()


def test_fine_rows_are_averaged_for_the_page_and_events_fill_their_control_step():
    controller = Scripted(Command(electrolyzer_kw=10, boiler_kw=200), Command(boiler_kw=200))
    run = simulate(plant(), controller, office(), timing=Timing(record_step_s=60))
    page = run_page(run, max_rows=100)
    drawn = {chart.name: chart.figure for chart in page.charts}
    assert_allclose(drawn["grid"].data[0].y[:-1], run.plant.grid_kw.resample("15min").mean())
    assert_allclose(drawn["soh"].data[0].y[1:], 100 * run.plant.soh[14::15])
    assert "means over 15 min" in page.notes[-1]
    lane = next(drawn["timeline"].select_traces({"name": "Electrolyzer: below minimum"}))
    assert list(lane.z[0]) == [1, 0] * 48
    assert table(page, "Events").rows[0][1:4] == ("48", "12.00", "120.00 kWh")


def test_a_year_of_noise_which_cannot_be_compressed_is_under_15_mb(troubled, tmp_path):
    index = pd.date_range(troubled.plant.index[0], periods=366 * 96, freq="15min")
    rng = np.random.default_rng(0)
    tables = {
        name: pd.DataFrame(rng.uniform(1, 100, (len(index), rows.shape[1])), index, rows.columns)
        for name in ("inputs", "forecasts", "commands", "predicted", "plant")
        for rows in [getattr(troubled, name)]
    }
    tables["plant"][["electrolyzer_on", "fuel_cell_on"]] = 1.0
    write_report(replace(troubled, **tables), tmp_path / "year.html")
    assert 8e6 < (tmp_path / "year.html").stat().st_size < 15e6
