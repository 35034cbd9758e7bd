"""Stamps, zones and clock changes, against the standard library's calendar."""

from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from cosim.data import read_profiles
from cosim.errors import InputError

BERLIN = ZoneInfo("Europe/Berlin")
QUARTER = timedelta(minutes=15)


def instant(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.fixture
def stamped(write):
    """Profiles whose load counts the rows."""

    def stamped(cells, header="time", reverse=False, **settings):
        rows = [f"{stamp};{row}" for row, stamp in enumerate(cells)]
        return read_profiles(write([f"{header};load_kw", *(rows[::-1] if reverse else rows)]), **settings)

    return stamped


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.000", "%Y/%m/%d %H:%M", "%Y.%m.%d %H:%M", "%d.%m.%Y %H:%M",
        "%d.%m.%y %H:%M", "%d.%m.%Y, %H:%M Uhr", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%m/%d/%y %H:%M",
        "%d-%b-%Y %H:%M", "%d %B %Y %H:%M", "%b %d, %Y %I:%M:%S %p", "%a %d.%m.%Y %H.%M", "%Y%m%d%H%M",
        "%Y%m%d %H%M", "%Y%m%d:%H%M", "%Y%m%dT%H%M%SZ", "%Y年%m月%d日 %H:%M", "%Y-%m-%d %H:%M UTC",
        "%Y-%m-%d %H:%M:%S +0000",
    ],
)  # fmt: skip
def test_spellings_of_a_stamp(stamped, pattern):
    first = datetime(2024, 7, 12, tzinfo=UTC)
    profiles = stamped((first + row * QUARTER).strftime(pattern) for row in range(192))
    assert (profiles.start_s, profiles.step_s) == (first.timestamp(), 900)
    assert profiles.columns["load_kw"].tolist() == list(range(192))


@pytest.mark.parametrize(
    "stamps",
    [
        ("1721001600", "1721005200"), ("1721001600000", "1721005200000"), ("45488", "45488,041667"),
        ("2024071500", "2024071501"),
        ("2024-07-15", "2024-07-15 01:00"), ("7/15/2024 0:00", "7/15/2024 1:00"),
        ("2024-07-15 05:30+05:30", "2024-07-15 06:30+05:30"),
        ("2024-07-14 19:00-05", "2024-07-14 20:00-05"),
        ("2024-07-15 02:00 CEST", "2024-07-15 03:00 CEST"),
        ("2024-07-15 00:00:02", "2024-07-15 00:59:58"),
        ("2024-07-15 00:00 - 01:00", "2024-07-15 01:00 - 02:00"),
        ("2024-07-15 00:00-01:00", "2024-07-15 01:00-02:00"),
    ],
    ids=lambda stamps: stamps[1],
)  # fmt: skip
def test_other_ways_to_write_two_hours(stamped, stamps):
    profiles = stamped(stamps, timezone="UTC")
    assert (profiles.start_s, profiles.step_s, len(profiles)) == (instant("2024-07-15T00:00Z"), 3600, 2)


def test_day_or_month_first_needs_the_setting(stamped):
    stamps = ["01/02/2024 00:00", "01/02/2024 01:00"]
    with pytest.raises(InputError, match=r"line 2.*2024-02-01 or 2024-01-02.*`date_order`"):
        stamped(stamps)
    assert stamped(stamps, date_order="dmy").start_s == instant("2024-02-01T00:00Z")
    assert stamped(stamps, date_order="mdy").start_s == instant("2024-01-02T00:00Z")


@pytest.mark.parametrize(
    ("stamp", "cause"),
    [
        ("2023-02-29 01:00", "not a date"), ("2023-02-28 25:00", "not a time of day"),
        ("2023-02-28 01:00+01:00", "has a UTC offset"), ("2023-02-28 01:00 CST", "ambiguous"),
        ("2023-02-28 01:20", "off the 1 h grid"), ("0023-02-28 01:00", "not a date from 1900"),
    ],
)  # fmt: skip
def test_a_faulty_stamp_is_refused_with_its_line(stamped, stamp, cause):
    with pytest.raises(InputError, match=f"line 3, column 'time'.*{cause}"):
        stamped(["2023-02-28 00:00", stamp, *(f"2023-02-28 0{hour}:00" for hour in range(2, 6))])


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("style", ["start", "offset", "end on the old clock", "end on the new clock"])
@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_days_with_a_clock_change(stamped, day, hours, style, reverse):
    first = datetime.fromisoformat(day).replace(tzinfo=BERLIN).astimezone(UTC)
    clocks = [(first + row * QUARTER).astimezone(BERLIN) for row in range(4 * hours + 1)]
    naive = [clock.replace(tzinfo=None) for clock in clocks]
    stamps, settings = {
        "start": (naive[:-1], {"timezone": "Europe/Berlin"}),
        "offset": (clocks[:-1], {}),
        "end on the old clock": (
            [c + QUARTER for c in naive[:-1]],
            {"timezone": "Europe/Berlin", "stamps": "end"},
        ),
        "end on the new clock": (naive[1:], {"timezone": "Europe/Berlin", "stamps": "end"}),
    }[style]
    profiles = stamped(stamps, reverse=reverse, **settings).window(date.fromisoformat(day), 1)
    assert profiles.start_s == first.timestamp()
    assert profiles.columns["load_kw"].tolist() == list(range(4 * hours))
    assert profiles.columns["price_buy"].tolist().index(1.132) == 4 * (8 + hours - 24)


def test_clock_changes_that_the_zone_does_not_explain_are_refused(stamped):
    spring = [f"2024-03-31 0{hour}:00" for hour in (0, 1, 3, 4)]
    for zone in (None, "+01:00"):
        with pytest.raises(InputError, match=r"line 4.*summer time.*`timezone`"):
            stamped(spring, timezone=zone)
    with pytest.raises(InputError, match=r"lines 4 and 5.*`timezone`"):
        stamped(f"2024-10-27 0{hour}:00" for hour in (0, 1, 2, 2, 3))
    with pytest.raises(InputError, match=r"line 4.*does not exist in Europe/Berlin"):
        stamped((f"2024-03-31 0{hour}:00" for hour in range(5)), timezone="Europe/Berlin")


def test_the_repeated_hour_in_hourly_data_keeps_its_order(stamped):
    profiles = stamped((f"2024-10-27 0{hour}:00" for hour in (0, 1, 2, 2, 3)), timezone="Europe/Berlin")
    assert profiles.columns["load_kw"].tolist() == [0, 1, 2, 3, 4]


def test_end_stamps_are_recognised_or_asked_about(stamped):
    day = [f"2024-07-15 {hour:02}:00" for hour in range(1, 24)]
    midnight_s = instant("2024-07-15T00:00Z")
    with pytest.raises(InputError, match="`stamps`"):
        stamped([*day, "2024-07-16 00:00"])
    for profiles in (
        stamped([*day, "2024-07-15 24:00"]),
        stamped([*day, "2024-07-15 00:00"]),
        stamped([*day, "2024-07-16 00:00"], "Interval End"),
        stamped([*day, "2024-07-16 00:00"], stamps="end"),
    ):
        assert profiles.start_s == midnight_s
        assert profiles.columns["load_kw"].tolist() == list(range(24))
    assert stamped([*day, "2024-07-16 00:00"], stamps="start").start_s == midnight_s + 3600


def test_the_files_zone_may_differ_from_the_sites(stamped, write):
    stamps, start_s = ["2024-07-15 00:00", "2024-07-15 01:00"], instant("2024-07-15T00:00Z")
    assert stamped(stamps, timezone="Asia/Shanghai").start_s == start_s - 8 * 3600
    assert stamped(stamps, "time (UTC)", timezone="Asia/Shanghai").start_s == start_s
    assert stamped(stamps, "MTU (CET/CEST)", timezone="Asia/Shanghai").start_s == start_s - 2 * 3600
    assert stamped(stamps, timezone="Asia/Shanghai", file_timezone="UTC").start_s == start_s
    titled = write(["Time zone: America/New_York", "time,load_kw", *(f"{stamp},1" for stamp in stamps)])
    assert read_profiles(titled).start_s == start_s + 4 * 3600


def test_a_change_of_step_is_read_where_rows_state_their_ends(write):
    edges = [f"2025-09-30 {hour}:00" for hour in range(15, 20)] + [
        f"2025-09-30 {20 + q // 4}:{q % 4 * 15:02}" for q in range(9)
    ]
    rows = [f"{start},{end},100" for start, end in pairwise(edges)]
    profiles = read_profiles(write(["start,end,load_kwh", *rows]))
    assert profiles.columns["load_kw"].tolist() == [100] * 20 + [400] * 8
    with pytest.raises(InputError, match=r"line 2.*1 h apart, where most are 15 min"):
        read_profiles(write(["time,load_kwh", *(f"{start},100" for start in edges)]))


def test_steps_that_cannot_be_used_are_refused(stamped):
    with pytest.raises(InputError, match="hourly or finer"):
        stamped(["2024-07-15", "2024-07-16"])
    with pytest.raises(InputError, match="`step_minutes`"):
        stamped(["2024-07-15 00:00"])
    with pytest.raises(InputError, match="`time_column`"):
        stamped([f"2024-07-14 0{hour}:00;2024-07-15 0{hour}:00" for hour in (0, 1)], "issued;valid")
    assert len(stamped(["2024-07-15 00:00"], step_minutes=15)) == 1


@pytest.mark.parametrize(
    "zones", [("Europe/Berlin",) * 3, ("CEST", "CEST", "CET"), ("+02:00", "+02:00", "+01:00")]
)
def test_a_column_of_zones_is_heeded(stamped, zones):
    cells = [f"2024-10-27 0{hour}:00;{zone}" for hour, zone in zip((1, 2, 2), zones, strict=True)]
    profiles = stamped(cells, "time;Time zone", timezone="UTC")
    assert (profiles.start_s, profiles.columns["load_kw"].tolist()) == (
        instant("2024-10-26T23:00Z"),
        [0, 1, 2],
    )
