"""Invented samples in the layouts of real exports, against values worked out by hand."""

import sys
import tomllib
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

from cosim.data import read_profiles
from cosim.errors import InputError

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def case(load, monkeypatch):
    def case(name, start=None, days=None, **changes):
        monkeypatch.chdir(CASES)
        scenario = Path(f"{name}.toml")
        given = (
            tomllib.loads(scenario.read_text())["profiles"] if scenario.exists() else {"file": f"{name}.csv"}
        )
        return load(start, days, **{k: v | changes if isinstance(v, dict) else v for k, v in given.items()})

    return case


def total(profiles, name="load_kw"):
    return profiles.columns[name].sum() * profiles.step_s / 3600


def utc(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("name", "series", "start", "step_s", "count", "first"),
    [
        ("two_euro_signs", "price_buy", (2024, 7, 15), 3600, 48, 0.06025),
        ("hour_ranges", "price_buy", (2020, 7, 15), 3600, 48, 0.0305),
        ("times_with_u", "price_buy", (2025, 7, 15), 900, 192, 0.0505),
        ("year_mo_dy_hr", "ambient_c", (2023, 7, 1), 3600, 48, 20),
        ("dash_unit", "load_kw", (2024, 7, 15), 900, 96, 2),
        ("units_row_dashes", "load_kw", (2024, 7, 15), 3600, 24, 180.25),
        ("unit_after_en", "load_kw", (2023, 7, 1), 3600, 24, 20),
        ("one_column", "price_buy", (2024, 7, 15), 3600, 48, 0.4005),
        ("three_header_rows", "pv_kw", (2024, 7, 15), 900, 96, 0),
    ],
)
def test_cases_that_read_as_they_are(case, name, series, start, step_s, count, first):
    profiles = case(name)
    assert (profiles.start_s, profiles.step_s, len(profiles)) == (utc(*start), step_s, count)
    assert profiles.columns[series][0] == pytest.approx(first)


def test_values_further_down_the_cases(case):
    assert case("two_euro_signs").columns["price_buy"][-1] == pytest.approx(0.08325)
    assert total(case("units_row_dashes"), "h2_kg_h") == 20
    watts = pd.read_csv(CASES / "three_header_rows.csv", skiprows=[1, 2])["Grid.Power"].to_numpy()
    assert case("three_header_rows").columns["pv_kw"] == pytest.approx(watts / 1000)


@pytest.mark.parametrize("time_column", ["time", "local_time", None])
def test_a_title_that_gives_each_time_column_its_zone(case, time_column):
    profiles = case("utc_and_local", time_column=time_column)
    assert profiles.to_frame()["pv_kw"].idxmax().hour == 12
    assert not any("Warning" in note for note in profiles.notes)


def test_pv_far_from_noon_is_warned_of(case):
    notes = case("utc_and_local", timezone="Asia/Shanghai").notes
    assert any(note.startswith("Warning: pv_kw is centred on 04:") for note in notes)


OPEN_METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n52.5,13.4,38.0,"
NSRDB = (
    "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,1,-,40.5,-105.1,"
)
POWER = "-BEGIN HEADER-\nDates (month/day/year): 01/15/2024 through 01/15/2024 in {}\n-END HEADER-"


@pytest.mark.parametrize(
    ("title", "offset_h"),
    [
        (OPEN_METEO + "7200,Europe/Berlin,GMT+2\n", 2),  # January, downloaded in summer
        (OPEN_METEO + "0,GMT,GMT\n", 0),
        (OPEN_METEO + "-12600,America/St_Johns,GMT-3:30\n", -3.5),
        (NSRDB + "-7,1525,-7", -7),
        (NSRDB + "0,1525,-7", 0),
        (NSRDB + "5.5,1525,5.5", 5.5),
        (POWER.format("UTC"), 0),
        ("Time zone: Europe/Berlin (UTC+2)", 1),
        ("Time zone: Europe/London (GMT)", 0),
        ("UTC offset,-05:00", -5),
        ("Site,Time zone,,\nRoof,America/Chicago,,", -6),
        ("Time zone\nUTC", 0),
        ("Time zone: US/Eastern", -5),
        ("Time zone: Etc/GMT-1", 1),
        ("Time zone: UTC\u22125", -5),
        ("Data in UTC", 0),
        ("Station,tz\nRoof,UTC", 0),
        ("Time zone: UTC\nSite time zone: Europe/Berlin", 0),
        ("Time zone: Europe/Berlin\nExport time in UTC", 1),
        ("Charging times: 3", 8),
        (OPEN_METEO + "?,GMT,GMT", "`utc_offset_seconds`"),
        (POWER.format("LST"), "LST"),
        ("Time zone: Europe/Berlin (data in UTC)", "Europe/Berlin or in UTC"),
        ("Times are in UTC\nTime zone: Asia/Tokyo", "UTC or in Asia/Tokyo"),
    ],
)
@pytest.mark.parametrize(
    "table",
    [
        "time,ambient_c\n2024-01-15T00:00,1\n2024-01-15T01:00,2",
        "YEAR,MO,DY,HR,ambient_c\n2024,1,15,0,1\n2024,1,15,1,2",
    ],
)
def test_a_zone_in_the_title_is_heeded_or_asked_about(write, title, offset_h, table):
    path = write([title, table])
    if isinstance(offset_h, str):
        with pytest.raises(InputError, match=f"said to be in {offset_h}.*`file_timezone`"):
            read_profiles(path, timezone="+08:00")
        assert read_profiles(path, timezone="+08:00", file_timezone="UTC").start_s == utc(2024, 1, 15)
    else:
        assert read_profiles(path, timezone="+08:00").start_s == utc(2024, 1, 15) - 3600 * offset_h


def test_zones_as_windows_names_them(write):
    table = "time,load_kw\n2024-07-15 12:00,1\n2024-07-15 13:00,2"
    path = write(["Time zone: (UTC+01:00) Amsterdam, Berlin", table])
    assert read_profiles(path, timezone="Europe/Berlin").start_s == utc(2024, 7, 15, 10)
    notes = read_profiles(write(["Time zone: Romance Standard Time", table]), timezone="UTC").notes
    assert any(note.startswith("Warning") and "Romance" in note for note in notes)


def test_nsrdb_stamps_the_middle_and_nasa_power_declares_its_gaps(write):
    rows = [f"2024,1,15,{hour},30,{value}" for hour, value in enumerate([1, 2, 3])]
    path = write([NSRDB + "0,1525,-7", "Year,Month,Day,Hour,Minute,ambient_c", *rows])
    assert read_profiles(path).start_s == utc(2024, 1, 15)
    rows = [f"2024,1,15,{hour},{value}" for hour, value in enumerate([1, -999.0, 3])]
    path = write(["The value for missing source data: -999", "YEAR,MO,DY,HR,ambient_c", *rows])
    assert read_profiles(path).columns["ambient_c"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("header", "zone", "day", "counts", "step_s", "start"),
    [
        ("SETTLEMENT_PERIOD", "Europe/London", date(2024, 3, 30), (48, 46, 48), 1800, (2024, 3, 30)),
        ("Settlement Period", "Europe/London", date(2024, 10, 26), (48, 50, 48), 1800, (2024, 10, 25, 23)),
        ("Hora", "Europe/Madrid", date(2024, 10, 26), (24, 25, 24), 3600, (2024, 10, 25, 22)),
        ("Hour", "Europe/Madrid", date(2024, 3, 30), (24, 23, 24), 3600, (2024, 3, 29, 23)),
        ("Period", "Europe/Amsterdam", date(2024, 10, 27), (100, 96), 900, (2024, 10, 26, 22)),
    ],
)
def test_numbered_periods_across_a_clock_change(write, header, zone, day, counts, step_s, start):
    stamps = [
        f"{day + timedelta(d)} 00:00:00,{n + 1}" for d, count in enumerate(counts) for n in range(count)
    ]
    path = write([f"date,{header},load_kw", *(f"{stamp},{row}" for row, stamp in enumerate(stamps))])
    profiles = read_profiles(path, timezone=zone)
    assert (profiles.start_s, profiles.step_s) == (utc(*start), step_s)
    assert profiles.columns["load_kw"].tolist() == list(range(sum(counts)))
    with pytest.raises(InputError, match="Set `timezone`"):
        read_profiles(path)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("header", "day", "numbers"),
    [
        ("Hour Ending", date(2024, 11, 3), [1, 2, 25, *range(3, 25)]),
        ("Period", date(2024, 11, 3), [1, 2, 25, *range(3, 25)]),
        ("Period", date(2024, 11, 3), [1, 2, *range(2, 25)]),
        ("Period", date(2024, 3, 10), [1, 2, *range(4, 25)]),
    ],
)
def test_periods_that_follow_the_clock(write, header, day, numbers, way):
    stamps = [f"{day},{n}" for n in numbers] + [f"{day + timedelta(1)},{n}" for n in range(1, 25)]
    path = write([f"date,{header},load_kw", *[f"{stamp},{row}" for row, stamp in enumerate(stamps)][::way]])
    profiles = read_profiles(path, timezone="America/New_York")
    assert profiles.columns["load_kw"].tolist() == list(range(len(stamps)))


def test_an_hour_25_that_is_listed_last_is_asked_about(write):
    path = write(["date,HE,load_kw", *(f"2024-11-03,{n},{n}" for n in range(1, 26))])
    with pytest.raises(InputError, match=r"line 26.*`hour_25`"):
        read_profiles(path, timezone="America/Los_Angeles")
    for hour_25, hours in (("last", range(1, 26)), ("repeated", [1, 2, 25, *range(3, 25)])):
        profiles = read_profiles(path, timezone="America/Los_Angeles", hour_25=hour_25)
        assert profiles.columns["load_kw"].tolist() == list(hours)


def test_periods_under_any_header_and_in_part_of_a_day(write):
    path = write(["date,no.,load_kw", *(f"2024-07-15,{n},{n}" for n in range(1, 9))])
    with pytest.raises(InputError, match=r"share their dates.*`time_column`"):
        read_profiles(path)
    with pytest.raises(InputError, match="`step_minutes`"):
        read_profiles(path, time_column="no.")
    assert read_profiles(path, time_column="no.", step_minutes=15).end_s == utc(2024, 7, 15, 2)


def test_hour_ranges_with_a_repeated_hour(write):
    rows = [
        f"27-10-2024;{hour:02}\u00a0-\u00a0{(hour + 1) % 24:02};{n}"
        for n, hour in enumerate([0, 1, 2, *range(2, 24)])
    ]
    profiles = read_profiles(write([";Hours;load_kw", *rows]), timezone="Europe/Oslo")
    assert profiles.columns["load_kw"].tolist() == list(range(25))


@pytest.mark.parametrize("separator", [",", " "])
def test_ranges_of_the_clock_state_each_rows_length(write, separator):
    kwh = {"22:00-23:00": 8, "23:00-23:15": 2, "23:15-23:30": 2, "23:30-23:45": 2, "23:45-00:00": 2}
    rows = [f"2024-07-15{separator}{hours},{amount}" for hours, amount in kwh.items()]
    profiles = read_profiles(write([f"date{separator}hours,load_kwh", *rows]))
    assert profiles.columns["load_kw"].tolist() == [8] * 8


def test_a_row_of_units_may_repeat_the_unit_of_a_name(write):
    path = write(["time,load_kwh", ",kWh", "2024-07-15 00:00,1", "2024-07-15 00:15,2"])
    assert read_profiles(path).columns["load_kw"].tolist() == [4, 8]


def test_rows_are_chosen_by_a_column(case):
    with pytest.raises(InputError, match=r'lines 2 and 3.*where = \{ "Register" = "Offtake" \}.*"Injection"'):
        case("two_registers")
    assert total(case("two_registers", where={"Register": "Offtake"})) == pytest.approx(24)
    with pytest.raises(InputError, match=r"no row has 'Day'.*'Offtake', 'Injection'"):
        case("two_registers", where={"Register": "Day"})


def test_one_word_chooses_both_of_a_meters_tariff_registers(write, load):
    rows = [
        f"15-07-2024;0{hour}:00:00;{meter};{register} {'Dag' if hour > 6 else 'Nacht'};{value};{unit}"
        for hour in range(5, 9)
        for meter in (1, 11)
        for register, value, unit in (
            ("Afname", f"{meter},5", "kWh"),
            ("Injectie", "0,2", "kWh"),
            ("Reactief", "9,0", "kVArh"),
        )
    ]
    path = write(["Van (datum);Van (tijdstip);Meter;Register;Volume;Eenheid", *rows])
    load_kw, pv_kw = (
        {"column": "Volume", "where": {"Register": word, "Meter": 1}} for word in ("Afname", "Injectie")
    )
    profiles = load(file=path, load_kw=load_kw, pv_kw=pv_kw)
    assert (total(profiles), total(profiles, "pv_kw")) == pytest.approx((6, 0.8))


def test_energy_per_interval_where_the_step_changes(case):
    for changes in ({}, {"step_minutes": None, "max_gap_minutes": None}, {"step_minutes": 10}):
        assert total(case("ten_then_one_minute", days=1, **changes)) == pytest.approx(14.4)
        assert total(case("ten_then_one_minute", **changes)) == pytest.approx(30)


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize(
    "lengths", [[60] * 10 + [15] * 40, [15] * 12 + [60] * 20, [10] * 9 + [15] * 10 + [5] * 12]
)
def test_a_steady_load_stays_steady_through_changes_of_step(write, stamps, lengths):
    edges = [datetime(2024, 7, 15) + timedelta(minutes=sum(lengths[:row])) for row in range(len(lengths) + 1)]
    rows = [f"{edges[row + (stamps == 'end')]},{minutes}" for row, minutes in enumerate(lengths)]
    profiles = read_profiles(write(["time,load_kwh", *rows]), stamps=stamps)
    assert (profiles.start_s, profiles.end_s) == (utc(2024, 7, 15), utc(2024, 7, 15) + 60 * sum(lengths))
    assert profiles.columns["load_kw"] == pytest.approx(60)


@pytest.mark.parametrize(("header", "cells"), [("Meter Multiplier,kWh", "40,2"), ("倍率,kWh", "40,2")])
def test_a_multiplier_is_pointed_out_until_a_scale_is_set(series, load, header, cells):
    meter = {"file": series(header, [cells] * 2), "column": "kWh", "unit": "kWh"}
    assert any("multiplier of 40" in note and "load_kw.scale" in note for note in load(load_kw=meter).notes)
    assert not any("multiplier" in note for note in load(load_kw=meter | {"scale": 40}).notes)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ((CASES / "record_types.csv").read_bytes(), "NEM12"),
        ('{"hourly": {"time": []}}', "JSON"),
        ('\ufeff<?xml version="1.0"?><feed/>', "XML"),
        (b"PK\x03\x04" + bytes(26) + b"export.csv", "ZIP"),
        (b"PK\x03\x04" + bytes(26) + b"mimetypeapplication/vnd.oasis.opendocument", "OpenDocument"),
        ("LOCATION,Here\r\nDESIGN CONDITIONS,0", "profiles.weather.file"),
        (b"CDF\x01", "NetCDF"),
    ],
)
def test_a_format_that_is_not_read_is_named(write, content, name):
    with pytest.raises(InputError, match=f"this is .*{name}"):
        read_profiles(write(content))


def test_parquet(tmp_path, write, monkeypatch):
    pytest.importorskip("pyarrow")
    times = pd.date_range("2024-10-27", periods=25, freq="h", tz="Europe/Berlin")
    pd.DataFrame({"load_kw": [1.022] * 25}, times).to_parquet(path := tmp_path / "site.parquet")
    profiles = read_profiles(path)
    assert (profiles.timezone, profiles.start_s) == ("Europe/Berlin", times[0].timestamp())
    assert profiles.columns["load_kw"].tolist() == [1.022] * 25
    with pytest.raises(InputError, match="damaged"):
        read_profiles(write(path.read_bytes()[:-20]))
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read_profiles(path)


def test_the_daily_counter_case(case):
    with pytest.raises(InputError, match="`cumulative`"):
        case("daily_counter")
    assert total(case("daily_counter", cumulative=True), "pv_kw") == pytest.approx(6873, abs=0.5)


def test_the_case_of_a_bad_row_on_another_day(case):
    profiles = case("negative_pv_outside_run", date(2019, 6, 3), 1)
    assert (profiles.columns["pv_kw"].max(), len(profiles.history)) == (300, 24)
