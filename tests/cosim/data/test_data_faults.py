"""Counters that break off, bad rows beside the run, and what precedes the run."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cosim.data import ProfileSettings
from cosim.errors import InputError

COUNT = [50_000 + 10 * hour for hour in range(49)]
BROKEN = {
    "restarts at midnight": [10 * (hour % 24) for hour in range(49)],
    "restarts after midnight": [240, *[10 * (hour % 24 + 1) for hour in range(48)]],
    "drops to zero once": [*COUNT[:20], 0, *COUNT[21:]],
    "drops out for hours": [*COUNT[:20], *[0] * 5, *COUNT[25:]],
    "jumps once": [*COUNT[:20], 4_000_000, *COUNT[21:]],
    "is replaced by a new one": [*COUNT[:20], *(reading - 50_200 for reading in COUNT[20:])],
    "is replaced by a used one": [*COUNT[:20], *(reading - 20_000 for reading in COUNT[20:])],
    "is replaced twice": [reading + 90_000 * (hour // 20) for hour, reading in enumerate(COUNT)],
    "begins with a zero": [0, *COUNT[1:]],
    "ends with a zero": [*COUNT[:-1], 0],
    "is replaced by a higher one": [*COUNT[:20], *(reading + 20_000 for reading in COUNT[20:])],
}


@pytest.mark.parametrize("readings", BROKEN.values(), ids=BROKEN)
def test_a_counter_that_breaks_off_is_noticed_and_gives_the_steady_load(series, load, readings):
    meter = {"file": series("E [kWh]", readings), "max_gap_minutes": 360}
    with pytest.raises(InputError, match="`cumulative`"):
        load(load_kw=meter)
    profiles = load(load_kw=meter | {"cumulative": True})
    assert profiles.columns["load_kw"].tolist() == [10] * 48
    assert any("restarts or is replaced" in note or "leave the count" in note for note in profiles.notes)


@pytest.mark.parametrize(
    "amounts",
    [
        [0] * 5 + [1, 3, 6, 9, 12, 14, 15, 16, 15],  # a morning's PV
        [*range(100, 121), 115, 110, 105] * 3,
        ([5] * 6 + list(range(6, 18)) + [5] * 6) * 3,
        ([0] * 7 + [6, 8, 9, 10, 11, 12, 13, 14] + [0] * 9) * 3,
        [kwh * (hour == 8) for kwh in (10, 12, 15, 16, 18, 20, 25, 26) for hour in range(24)],
    ],
)
def test_amounts_that_mostly_rise_are_no_counter(series, load, amounts):
    assert load(file=series("load_kwh", amounts)).columns["load_kw"].tolist() == amounts


def test_a_counter_that_seldom_moves_is_noticed(series, load):
    with pytest.raises(InputError, match="`cumulative`"):
        load(file=series("load_kwh", [5000 + row // 30 for row in range(96)]))


def test_an_inverter_that_reports_zero_at_night(series, load):
    day = [0] * 7 + [5] * 10 + [0] * 7
    readings = [kwh * (5 < hour % 24 < 19) for hour, kwh in enumerate(500 + np.cumsum(day * 3))]
    profiles = load(date(2024, 7, 16), 1, pv_kw={"file": series("kWh", readings), "cumulative": True})
    assert profiles.columns["pv_kw"].tolist() == [*day[1:], 0]


@pytest.mark.parametrize(
    ("amounts", "is_odd"),
    [([0.01] * 20 + [11] + [0.01] * 20, False), ([10] * 9 + [0] * 150 + [1510] + [10] * 9, True)],
    ids=["a charger", "a stuck logger"],
)
def test_a_leap_that_may_be_real_is_counted(series, load, amounts, is_odd):
    profiles = load(load_kw={"file": series("kWh", np.cumsum([100, *amounts]).round(2)), "cumulative": True})
    assert profiles.columns["load_kw"] == pytest.approx(amounts)
    assert any(note.startswith("Warning: load_kw: the count leaps") for note in profiles.notes) == is_odd


@pytest.mark.parametrize(
    ("header", "cell", "is_warned"),
    [
        ("Wind speed (m/s)", "4", False),
        ("co2_ppm", "400", False),
        ("known_x,known_x", "1,2", False),
        ("Wind (MW)", "3000", True),
        ("CO2 (g/kWh)", "400", True),
        ("co2_kg_kwh", "400", True),
        ("known_outage", "", True),
    ],
)
def test_a_column_that_nobody_asked_for_changes_nothing(series, load, header, cell, is_warned):
    cells = [f"10,{cell or 1}"] + [f"10,{cell}"] * 23
    profiles = load(file=series(f"load_kw,{header}", cells))
    assert profiles.to_frame().equals(load(file=series("load_kw", [10] * 24)).to_frame())
    assert (
        any(note.startswith("Warning") and "column` names it" in note for note in profiles.notes) == is_warned
    )


def test_wind_that_is_given_as_pv_counts_once(series, load):
    path = series("wind_kw", [5, 5])
    for profiles in (load(file=path, pv_kw={"column": "wind_kw"}), load(pv_kw={"file": path})):
        assert profiles.columns["pv_kw"].tolist() == [5, 5]
        assert "wind_kw" not in profiles.columns


def test_a_daily_count_of_refuellings_is_no_failed_reading(series, load):
    readings = [kg * (hour > 8) for kg in (20, 20, 45) for hour in range(24)]
    with pytest.raises(InputError, match="`cumulative`"):
        load(h2_kg_h={"file": series("m [kg]", readings * 2)})
    assert (
        load(h2_kg_h={"file": series("m [kg]", readings), "cumulative": True}).columns["h2_kg_h"].sum() == 85
    )


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25, derandomize=True)
@given(st.lists(st.integers(1, 3000), min_size=5, max_size=30))
def test_home_assistant_logs_a_counter_at_uneven_times(write, load, waits_s):
    seconds = np.cumsum([7, *waits_s, 1801, 1801]).tolist()
    rows = [
        f"sensor.{name},{100 + kw * s / 3600},{datetime(2024, 7, 15) + timedelta(seconds=s):%FT%T}.120Z"
        for name, kw in (("house", 3), ("house_pump", 1))
        for s in seconds
    ]
    meter = {"file": write(["entity_id,state,last_changed", *rows]), "unit": "kWh", "cumulative": True}
    with pytest.raises(InputError, match=r'where = \{ "entity_id" = "sensor.house" \}'):
        load(load_kw=meter)
    profiles = load(load_kw=meter | {"where": {"entity_id": "sensor.house"}})
    assert profiles.step_s == 900
    assert profiles.columns["load_kw"] == pytest.approx([3] * (seconds[-1] // 900 - 1))


FAULTS = {
    "negative": "{},-50",
    "text": "{},#REF!",
    "code": "{},-9999",
    "ragged": "{},5,5",
    "no stamp": "sometime,5",
    "no such date": "2024-02-30 00:00,5",
    "off the grid": "{:.13}:20,5",
    "two values": "{0},5\n{0},6",
}


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("row", [0, 23, 24, 47, 48, 95])
@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_a_bad_row_refuses_only_its_own_day(write, load, fault, row, newest_first):
    stamps = [f"{datetime(2024, 7, 15) + timedelta(hours=hour):%F %H:%M}" for hour in range(96)]
    rows = [fault.format(stamp) if hour == row else f"{stamp},{hour}" for hour, stamp in enumerate(stamps)]
    path = write(["time,load_kw", *rows[:: -1 if newest_first else 1]])
    line = 97 - row if newest_first else row + 2
    for window in ((), (date(2024, 7, 15 + row // 24), 1), (None, 4)):
        with pytest.raises(InputError, match=rf"lines? {line}\b"):
            load(*window, file=path)
    for day in {1, 2} - {row // 24}:
        profiles = load(date(2024, 7, 15 + day), 1, file=path)
        assert profiles.columns["load_kw"].tolist() == list(range(24 * day, 24 * day + 24))
        assert any("on other days" in note and f" {line}" in note for note in profiles.notes)
        clean_days = day if row // 24 > day else day - row // 24 - 1
        assert len(profiles.history or ()) == 24 * clean_days


def test_a_fault_of_the_whole_file_is_not_excused_on_other_days(series, write, load):
    with pytest.raises(InputError, match="`scale` to -1"):
        load(date(2024, 7, 15), 1, file=series("load_kw", [0] * 24 + [-5] * 48))
    stamps = [datetime(2024, 10, 26) + timedelta(hours=hour) for hour in sorted([*range(48), 26])]
    with pytest.raises(InputError, match="clocks went back"):
        load(date(2024, 10, 26), 1, file=write(["time,load_kw", *(f"{t},{n}" for n, t in enumerate(stamps))]))


def test_history_is_the_clean_days_before_the_run(series, load):
    path = series("load_kw", [1] * 30 + [""] * 5 + list(range(35, 144)))
    for history_days, first in ((56, 48), (2, 72)):
        history = load(date(2024, 7, 20), 1, file=path, history_days=history_days).history
        assert history.columns["load_kw"].tolist() == list(range(first, 120))
    assert load(date(2024, 7, 20), 1, file=path, history_days=0).history is None


def test_series_known_ahead_are_taken_as_they_are(series, load, tmp_path):
    path = series("load_kw,wind_speed_50m:ms,known_sun,known_by", ["1,4,7,me"] * 48)
    profiles = load(date(2024, 7, 16), 1, file=path, known_ahead={"wind": {"column": "50m", "scale": 2}})
    for part in (profiles, profiles.history):
        assert {n: v[0] for n, v in part.columns.items() if "known" in n} == {"known_wind": 8, "known_sun": 7}
    with pytest.raises(InputError, match=r"`profiles\.known_ahead\.wind\.column`"):
        load(file=path, known_ahead={"wind": {}})
    assert ProfileSettings(known_ahead={"x": {"file": "x.csv"}}).relative_to(tmp_path).files() == [
        tmp_path / "x.csv"
    ]
