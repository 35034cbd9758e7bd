"""A device that is entered in the table of signals shows everywhere, and is left out where a run lacks it."""

from dataclasses import replace

import pandas as pd
import pytest

from cosim.signals import ELECTRICITY, KPI_GROUPS, KPIS, SIGNALS, SOURCE, Kpi, Signal
from experiments import load_scenario, report_figures, schedules
from experiments.cli.run import _summarise
from experiments.output.style import COLOURS
from experiments.study.pooling import pooled, weigh
from experiments.study.schedule_figures import terms


@pytest.fixture(scope="module")
def plain():
    return load_scenario().run("rule-based")


@pytest.fixture
def tidal(plain, monkeypatch):
    """5 kW from the tide, all exported."""
    cost = Kpi("cost_tide", "Tide cost", "", summary=True, part="tide")
    monkeypatch.setitem(SIGNALS, "tide_kw", Signal("tide_kw", "Tide", "tide", ELECTRICITY, SOURCE))
    monkeypatch.setitem(KPIS, "tide_peak_kw", Kpi("tide_peak_kw", "Tide's peak", "", "max", summary=True))
    monkeypatch.setitem(KPIS, "cost_tide", cost)
    monkeypatch.setitem(KPI_GROUPS, "Cost", (KPI_GROUPS["Cost"][0], cost, *KPI_GROUPS["Cost"][1:]))
    rows = plain.plant
    rows = rows.assign(tide_kw=5.0, grid_export_kw=rows.grid_export_kw + 5, grid_kw=rows.grid_kw - 5)
    return replace(plain, plant=rows, kpis=plain.kpis | {"tide_peak_kw": 5.0, "cost_tide": 2.0})


def test_it_enters_the_report_in_a_colour_of_its_own(plain, tidal):
    figures = report_figures(tidal)
    areas = {trace.name: trace for trace in figures["electricity"].data}
    assert abs(sum(trace.y for trace in areas.values())).max() < 1e-6
    assert areas["Tide"].line.color not in COLOURS.values()
    assert "Tide" in figures["costs"].layout.yaxis.ticktext
    assert "Tide" not in report_figures(plain)["costs"].layout.yaxis.ticktext


def test_it_enters_the_summary_and_the_schedule(plain, tidal, capsys):
    for run in (plain, tidal):
        _summarise(run)
        assert ("Tide's peak" in capsys.readouterr().out) == (run is tidal)
        table = schedules._operated(run)
        assert sum(term.sign * table[term.name] for term in terms(table, ELECTRICITY)).abs().max() < 1e-6


def test_pooling_skips_a_site_without_it_and_adds_a_studys_own_measure(plain, tidal):
    rows = [
        {"controller": "a", "seed": 0, "status": "", **r.kpis, "own": 3, "currency": "", "reduced": weigh(r)}
        for r in (plain, tidal, tidal)
    ]
    (row,) = pooled(pd.DataFrame(rows)[list(rows[-1])]).to_dict("records")
    assert (row["tide_peak_kw"], row["cost_tide"], row["own"]) == (5, 4, 9)
