"""Repairs, the joining of series, tariffs and frames."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cosim.data import ProfileSettings, inspect_profiles, profiles_from_frame, read_profiles
from cosim.errors import InputError

STEPS_MIN = st.sampled_from([1, 5, 10, 15, 20, 30, 60])


def test_end_stamped_half_hours_beside_quarter_hours(series, load):
    meter = series("P [kW]", [200, 800], minutes=30, start="2024-07-15 00:30", name="meter.csv")
    profiles = load(file=series("pv_kw", [1, 2, 3, 4], minutes=15), load_kw={"file": meter, "stamps": "end"})
    assert profiles.columns["load_kw"].tolist() == [200, 200, 800, 800]
    assert profiles.columns["pv_kw"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("minutes", [1, 5, 15, 30, 60])
def test_a_quarter_hour_at_100_kw_costs_five_at_every_step(series, load, minutes):
    price = series("price_buy", [0.2] * (120 // minutes), minutes=minutes, name="price.csv")
    profiles = load(file=series("load_kw", [0, 100, 0, 0], minutes=15), price_buy={"file": price})
    load_kw, price = (
        profiles.means(name, profiles.start_s, 60 * minutes, 60 // minutes)
        for name in ("load_kw", "price_buy")
    )
    assert load_kw @ price * minutes / 60 == pytest.approx(5)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(STEPS_MIN, STEPS_MIN, st.sampled_from(["UTC", "+05:45", "Europe/Berlin"]), st.integers(0, 99))
def test_joining_steps_conserves_energy(series, load, load_min, heat_min, zone, seed):
    given_kwh = {
        name: np.random.default_rng(seed).integers(0, 500, 180 // minutes)
        for name, minutes in (("load_kw", load_min), ("heat_kw", heat_min))
    }
    tables = {
        name: {"file": series("E [kWh]", given_kwh[name], minutes, name=f"{name}.csv"), "timezone": "UTC"}
        for name, minutes in (("load_kw", load_min), ("heat_kw", heat_min))
    }
    profiles = load(timezone=zone, **tables)
    for name, amounts_kwh in given_kwh.items():
        assert profiles.columns[name].sum() * profiles.step_s / 3600 == pytest.approx(amounts_kwh.sum())


def test_series_are_cut_to_the_time_they_share(series, load):
    main = series("pv_kw", range(6), start="2024-07-15T00:00+02:00")
    other = {"file": series("load_kw", range(6), start="2024-07-15T00:00Z", name="other.csv")}
    profiles = load(file=main, load_kw=other)
    assert (profiles.timezone, profiles.columns["pv_kw"].tolist()) == ("+02:00", [2, 3, 4, 5])
    assert profiles.columns["load_kw"].tolist() == [0, 1, 2, 3]
    assert any("only the time that all series share" in note for note in profiles.notes)
    with pytest.raises(InputError, match=r"other\.csv covers 2024-07-15 02:00\+02:00.*does not hold"):
        load(date(2024, 7, 15), file=main, load_kw=other)
    with pytest.raises(InputError, match="no time in common"):
        load(
            file=main,
            load_kw={"file": series("load_kw", [1, 2], start="2023-07-15T00:00Z", name="other.csv")},
        )


@pytest.mark.parametrize("start", ["2024-07-15T00:00", "2024-07-15T00:00+08:00"])
def test_clocks_that_may_differ_are_not_joined_by_guess(series, load, start):
    other = {"file": series("load_kw", range(24), start=start, name="other.csv")}
    with pytest.raises(InputError, match=r"profiles\.timezone"):
        load(file=series("pv_kw", range(24), start="2024-07-15T00:00+02:00"), load_kw=other)


def test_one_files_format_does_not_reach_another(series, load):
    other = {"file": series("load_kw", [1, 2, 3], name="other.csv")}
    profiles = load(file=series("pv_kw", [4, 5, 6], start="2024-07-15 01:00"), stamps="end", load_kw=other)
    assert profiles.to_frame()[["pv_kw", "load_kw"]].to_numpy().tolist() == [[4, 1], [5, 2], [6, 3]]
    with pytest.raises(InputError, match=r"`profiles\.stamps` describes `profiles\.file`"):
        load(stamps="end", load_kw=other)


def test_short_gaps_are_filled_as_suits_each_series_and_reported(series):
    profiles = read_profiles(
        series("load_kw,h2_kg_h,price_buy", ["10,80,1", None, "n/a,,-", "40,80,2", "50,0,2"])
    )
    assert profiles.columns["load_kw"].tolist() == [10, 20, 30, 40, 50]
    assert profiles.columns["h2_kg_h"].tolist() == [80, 0, 0, 80, 0]
    assert profiles.columns["price_buy"].tolist() == [1, 1, 1, 2, 2]
    assert any(note.startswith("load_kw: 2 missing value(s) in 1 gap(s)") for note in profiles.notes)


@pytest.mark.parametrize(("blank", "place"), [("", "lines 7 to 9"), (None, "between lines 6 and 7")])
def test_a_long_gap_blocks_only_the_days_that_hold_it(series, load, blank, place):
    path = series("load_kw", [1] * 5 + [blank] * 3 + [2] * 40 + [3] * 24)
    with pytest.raises(InputError, match=rf"3 h from 2024-07-15 05:00\+00:00 \({place}\).*max_gap_minutes"):
        load(file=path)
    assert load(date(2024, 7, 16), 1, file=path).history is None
    assert load(date(2024, 7, 17), 1, file=path).history.columns["load_kw"].tolist() == [2] * 24
    assert load(file=path, max_gap_minutes=180).columns["load_kw"][5:8].tolist() == [1.25, 1.5, 1.75]


def test_an_hourly_column_among_quarter_hours_is_not_interpolated(series):
    with pytest.raises(InputError, match="lacks 75% of its values"):
        read_profiles(series("pv_kw,load_kwh", ["1,40", "1,", "1,", "1,"] * 6, minutes=15))


def test_duplicates_are_dropped_or_refused(write):
    rows = ["time,load_kw", "2024-07-15 00:00,1", "2024-07-15 01:00,2", "2024-07-15 02:00,3"]
    profiles = read_profiles(write([*rows, rows[2]]))
    assert profiles.columns["load_kw"].tolist() == [1, 2, 3]
    assert "load_kw: 1 repeated row(s) are dropped, first line 5" in profiles.notes
    with pytest.raises(InputError, match=r"lines 3 and 5.*two values, 2 and 9"):
        read_profiles(write([*rows, "2024-07-15 01:00,9"]))


def test_only_small_negative_pv_is_clipped(series):
    profiles = read_profiles(series("pv_kw", [-1.5, 400, -0.2]))
    assert profiles.columns["pv_kw"].tolist() == [0, 400, 0]
    assert any("pv_kw: 2 small negative value(s), down to -1.5" in note for note in profiles.notes)
    for header, cell in (("pv_kw", -100), ("load_kw", -1.5), ("price_buy", -9999), ("load_kw", 99999)):
        with pytest.raises(InputError, match=f"line 3, column '{header}': '{cell}'"):
            read_profiles(series(header, [400, cell]))


def test_missing_series_take_stated_defaults(series, load):
    path = series("pv_kw", [1] * 24)
    profiles = load(file=path, heat_kw=25)
    assert profiles.to_frame().iloc[9].tolist() == [1, 0, 25, 0, 1.132, 0.1, 20]
    for name in ("load_kw", "h2_kg_h", "price_buy", "price_sell", "ambient_c"):
        assert any(name in note and "not given" in note for note in profiles.notes)
    assert load(file=path, missing="stand-in").columns["h2_kg_h"].sum() / 4 == 20


def test_days_without_a_start_are_whole_days(series, load):
    profiles = load(days=1, file=series("load_kw", range(50), start="2024-07-14 23:00"))
    assert profiles.columns["load_kw"].tolist() == list(range(1, 25))


@pytest.mark.parametrize(
    ("start", "days"), [(None, 0), (None, 10**9), (date(1, 1, 1), 1), (date(9999, 12, 31), 1)]
)
def test_impossible_windows_are_refused(load, start, days):
    with pytest.raises(InputError, match=r"at least one|outside the years"):
        load(start, days)


def test_the_default_tariff(series):
    prices = read_profiles(series("load_kw", [1] * 24)).columns["price_buy"].tolist()
    assert prices == [0.276] * 8 + [1.132] * 3 + [0.658] * 6 + [1.132] * 5 + [0.658] * 2


def test_a_tariff_with_seasons_weekdays_and_half_hours(series, load):
    periods = [
        {"buy": 0.3},
        {"buy": 0.1, "start": "22:00", "end": 6},
        {"buy": 0.5, "sell": 0.2, "start": "07:30", "end": "19:00", "days": "weekdays", "months": [6, 7, 8]},
    ]
    path = series("load_kw", [1] * 24 * 5, start="2024-05-31")  # a Friday
    frame = load(file=path, timezone="America/New_York", tariff={"periods": periods, "sell": 0.05}).to_frame()
    expected = {
        "05-31 12:00": [0.3, 0.05], "06-01 12:00": [0.3, 0.05], "06-03 07:00": [0.3, 0.05],
        "06-03 07:30": [0.5, 0.2], "06-03 19:00": [0.3, 0.05], "06-03 23:00": [0.1, 0.05],
        "06-04 05:30": [0.1, 0.05],
    }  # fmt: skip
    assert {
        when: frame.loc[f"2024-{when}", ["price_buy", "price_sell"]].tolist() for when in expected
    } == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"tariff": {"periods": [{"buy": 1, "days": "weekdays"}]}}, "no period gives `buy` at 00:00 on sat"),
        ({"tariff": {"periods": [{"buy": 1, "end": "25:00"}]}}, "not a time"),
        ({"tariff": {"periods": [{"buy": 1, "months": [13]}]}}, "1 to 12"),
        ({"load_kw": {"colum": "a"}}, "Did you mean 'column'"),
        ({"load_kw": {"column": "a"}}, "needs a `file` or a `value`"),
        ({"load_kw": {"value": 1, "file": "a.csv"}}, "either"),
        ({"load_kw": "meter.csv"}, "neither a number nor a table"),
        ({"load_kw": -5}, "cannot be negative"),
        ({"timezone": "Europe/Berln"}, "Europe/Berlin"),
        ({"file": "C:\temp\new.csv"}, "single quotes"),
    ],
)
def test_faulty_settings_are_refused(load, given, message):
    with pytest.raises(InputError, match=message):
        load(**given)


def test_settings_anchor_their_files_and_survive_json(tmp_path):
    given = {
        "file": "a.csv",
        "load_kw": {"file": "in\\b.csv", "column": 2},
        "heat_kw": 5,
        "weather": {"file": "w.epw"},
    }
    anchored = ProfileSettings.model_validate(given).relative_to(tmp_path)
    assert anchored.files() == [tmp_path / "a.csv", tmp_path / "in" / "b.csv", tmp_path / "w.epw"]
    assert anchored.relative_to(Path("elsewhere")) == anchored
    assert ProfileSettings.model_validate(anchored.model_dump(mode="json")) == anchored


@pytest.mark.parametrize("zone", ["Europe/Zurich", "Asia/Kolkata", "+08:00", "UTC"])
def test_a_frame_comes_back_bit_for_bit(load, zone):
    profiles = load(date(2024, 10, 26), 3, timezone=zone)
    for frame in (profiles.to_frame(), profiles.to_frame().reset_index()):
        again = profiles_from_frame(frame)
        assert again.timezone == zone
        pd.testing.assert_frame_equal(again.to_frame(), profiles.to_frame(), check_exact=True)


def test_a_frame_gets_a_files_checks():
    times = pd.date_range("2024-07-15", periods=3, freq="h")
    assert profiles_from_frame(pd.DataFrame({"load_kw": [1, np.nan, 3]}, times)).columns["load_kw"][1] == 2
    with pytest.raises(InputError, match=r"row 2, column 'load_kw': '-3\.5'"):
        profiles_from_frame(pd.DataFrame({"load_kw": [1, 2, -3.5]}, times))
    with pytest.raises(InputError, match="no column holds dates"):
        profiles_from_frame(pd.DataFrame({"load_kw": [1, 2]}))


def test_inspection_tells_how_a_series_was_read(series):
    path = series(
        "Use [kWh]", [5, "", 15] + [10] * 45 + [""] * 10 + [1], minutes=30, start="2024-07-15 00:30"
    )
    given = ProfileSettings(timezone="+02:00", load_kw={"file": path, "stamps": "end"})
    inspection = inspect_profiles(given, days=1)
    report = inspection.series["load_kw"]
    assert (report.start, report.end) == ("2024-07-15 00:00+02:00", "2024-07-16 05:30+02:00")
    assert (report.step_s, report.source_unit, report.stamps) == (1800, "kWh per interval", "end")
    assert (report.minimum, report.maximum, report.total) == (10, 30, 480)
    assert (report.missing, report.gap_count, len(report.repairs)) == (11, 2, 1)
    assert report.gaps[0] == "5 h from 2024-07-16 00:00+02:00 (lines 50 to 59)"
    assert inspection.series["price_buy"].source == "the default tariff"


def test_wind_and_co2_are_present_only_where_given(series, load):
    assert not {"wind_kw", "co2_kg_kwh"} & set(read_profiles(series("load_kw,wind", ["1,5"] * 2)).columns)
    path = series("Wind (MW),CO2 [gCO₂eq/kWh],wind_kw_day_ahead", ["0.2,350,190", "0.1,400,90"])
    columns = read_profiles(path, wind_kw={}, co2_kg_kwh={}).columns
    assert [columns[name][0] for name in ("wind_kw", "co2_kg_kwh", "wind_kw_day_ahead")] == pytest.approx(
        [200, 0.35, 190]
    )
    assert load(co2_kg_kwh={"value": 1000, "unit": "lbs/MWh"}).columns["co2_kg_kwh"][0] == pytest.approx(
        0.4536, 1e-4
    )
    with pytest.raises(InputError, match=r"line 2.*no grid emits"):
        read_profiles(series("co2_kg_kwh", [350, 400]))


def test_a_turbines_own_draw_is_load(series):
    profiles = read_profiles(series("wind_kw,load_kw", ["40,10", "-2,10", "-0.5,10"]))
    assert profiles.columns["wind_kw"].tolist() == [40, 0, 0]
    assert profiles.columns["load_kw"].tolist() == [10, 12, 10.5]
    assert any("2.5 kWh at up to 2 kW" in note for note in profiles.notes)
    with pytest.raises(InputError, match="`scale` to -1"):
        read_profiles(series("wind_kw", [-40, 2, -30]))


@pytest.mark.parametrize(
    ("given", "idle"),
    [
        ({"weather": {"pv_peak_kw": 100}}, "weather.pv_peak_kw"),
        ({"weather": {"tilt_deg": 10}, "missing": "stand-in", "pv_kw": 5}, "weather.tilt_deg"),
        ({"stand_in": {"office_kw": 1, "refuelling_kg": 1}, "missing": "stand-in"}, "stand_in.office_kw"),
        ({"tariff": {"periods": [{"buy": 1}], "sell": 0}, "price_buy": 2}, "tariff.periods"),
        ({"tariff": {"periods": [{"buy": 1, "sell": 1}]}, "price_buy": 2}, None),
        ({"heat_kw": {"value": 5, "stamps": "end", "scale": 2}}, "heat_kw.stamps"),
    ],
)
def test_a_setting_without_effect_is_warned_of(series, load, given, idle):
    notes = load(file=series("load_kw", [1, 2]), **given).notes
    assert [note.split("`")[1] for note in notes if "no effect" in note] == [f"profiles.{idle}"] * bool(idle)


@pytest.mark.parametrize("given", [{"sheet": "A"}, {"file_timezone": "Asia/Tokyo"}, {"stamps": "end"}])
def test_a_format_setting_that_the_file_overrules_is_noted(write, given):
    rows = [f"2024-07-15T0{hour}:00Z,2024-07-15T0{hour + 1}:00Z,5,1" for hour in range(2)]
    profiles = read_profiles(
        write(["from,to,load_kw,SP", *rows]), price_sell={"column": "SP", "unit": "CNY/kWh"}, **given
    )
    assert sum("has no effect" in note for note in profiles.notes) == 1
