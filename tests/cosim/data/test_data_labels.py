"""Zones, units and currencies, wherever in a file they are stated."""

import pytest

from cosim.data import TYPICAL_DAYS, read_profiles
from cosim.errors import InputError

ROWS = ["2024-07-15 00:00,5", "2024-07-15 01:00,6"]


@pytest.mark.parametrize(
    ("top", "hour"),
    [
        ("HourUTC", 2), ("Minutes5UTC", 2), ("datetimeutc", 2), ("UTCTime", 2), ("Dutch time", 0),
        ("All timestamps are UTC\ntime", 2), ("Zeitstempel in UTC\ntime", 2),
        ("Export time: Tuesday 10:00 UTC\ntime", 0),
    ],
)  # fmt: skip
def test_utc_is_found_in_headers_and_titles(write, top, hour):
    profiles = read_profiles(write([f"{top},load_kw", *ROWS]), timezone="Europe/Berlin")
    assert profiles.to_frame().index[0].hour == hour


def test_a_zone_with_several_meanings_needs_a_setting(write):
    path = write(["time (EST),load_kw", *ROWS])
    with pytest.raises(InputError, match=r"in EST.*`file_timezone`"):
        read_profiles(path, timezone="America/New_York")
    assert (
        read_profiles(path, timezone="America/New_York", file_timezone="-05:00").to_frame().index[0].hour == 1
    )


@pytest.mark.parametrize(("header", "cells"), [("unit,value", "MW,5"), ("value,status,unit", "5,ok,MW")])
def test_a_column_of_units_may_stand_anywhere(series, load, header, cells):
    column = {"file": series(header, [cells] * 2), "column": "value"}
    assert load(load_kw=column).columns["load_kw"].tolist() == [5000] * 2


@pytest.mark.parametrize(
    ("header", "cell", "currency"),
    [
        ("price_buy [€/MWh]", "300", "EUR"),
        ("price_buy", "0.3 €", "EUR"),
        ("price_buy,Currency", "0.3,CHF", "CHF"),
        ("price_buy (p/kWh)", "30", "GBP"),
        ("price_buy (ct/kWh)", "30", "A CURRENCY OTHER THAN CNY"),
    ],
)
def test_foreign_prices_are_announced_and_never_meet_the_cny_export_price(series, header, cell, currency):
    path = series(header, [cell] * 2)
    profiles = read_profiles(path)
    assert profiles.to_frame()[["price_buy", "price_sell"]].iloc[0].tolist() == pytest.approx([0.3, 0])
    assert profiles.currency.upper() == currency
    assert read_profiles(path, tariff={"sell": 0.1}).columns["price_sell"][0] == 0.1


def test_a_foreign_export_price_beside_the_default_tariff_is_refused(series):
    with pytest.raises(InputError, match=r"price_buy is in CNY and price_sell in EUR \(the default tariff"):
        read_profiles(series("price_sell [EUR/MWh]", [50, 60]))


def test_the_default_export_price_is_noted_beside_an_own_import_price(load):
    assert load(price_buy=0.3).notes == ("price_sell: not given, so the default tariff's 0.1 CNY/kWh",)
    assert load().notes == ()


def test_a_full_register_is_not_a_load(series):
    with pytest.raises(InputError, match=r"line 3.*code for a missing value"):
        read_profiles(series("load_kw", [5, 65535, 6]))


def test_the_built_in_site_starts_on_the_summer_day(load):
    assert load().to_frame().index[0].date() == TYPICAL_DAYS["summer"]
