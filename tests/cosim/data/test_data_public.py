"""Public exports, unedited, against the counts that come with them and against pandas."""

import numpy as np
import pandas as pd
import pytest

from cosim.data import ProfileSettings, inspect_profiles, read_profiles, read_table


def test_the_measured_site(shared):
    path = shared / "data" / "site-2019.csv"
    profiles, expected = read_profiles(path), pd.read_csv(path, index_col="time")
    assert (profiles.timezone, len(profiles), profiles.notes) == ("+01:00", 364 * 96, ())
    assert np.allclose(profiles.to_frame(), expected, rtol=1e-12)


def test_recorded_forecasts(shared):
    series = inspect_profiles(ProfileSettings(file=shared / "data" / "pv-forecasts-2024.csv")).series
    assert [series[f"pv_kw{kind}"].missing for kind in ("", "_day_ahead", "_intraday")] == [288, 0, 0]


def test_a_meter_with_end_stamps_on_the_local_clock(shared, load):
    path = shared / "data" / "exports" / "aew-site-b.csv"
    profiles = load(file=path, timezone="Europe/Zurich", stamps="end", pv_kw={"column": "Generation"})
    assert str(profiles.to_frame().index[0]) == "2018-12-31 23:45:00+01:00"
    assert profiles.columns["pv_kw"] == pytest.approx(pd.read_csv(path)["Generation_kW"].to_numpy())


def test_market_prices(shared, load):
    folder = shared / "data" / "exports"
    smard = {"file": folder / "smard-prices-2024.csv", "column": "Deutschland/Luxemburg"}
    prices = load(timezone="Europe/Berlin", price_buy=smard).columns["price_buy"]
    assert (len(prices), (prices < 0).sum()) == (8784, 457)
    assert (prices.min(), prices.max()) == pytest.approx((-0.13545, 0.93628))
    prices = load(price_buy={"file": folder / "entsoe-prices-fr-2019.csv"}).columns["price_buy"]
    assert (len(prices), (prices < 0).sum()) == (8760, 27)


def test_one_day_a_row(shared, load):
    path = shared / "data" / "exports" / "load-96-columns.csv"
    load_kw = load(load_kw={"file": path, "unit": "kW"}).columns["load_kw"]
    assert load_kw.reshape(60, 96) == pytest.approx(pd.read_csv(path, index_col=0).to_numpy())


def test_pvgis_as_weather_and_as_a_table(shared, load):
    path = shared / "data" / "exports" / "pvgis-hourly.csv"
    assert load(weather={"file": path}, timezone="UTC").to_frame()["pv_kw"].idxmax().hour == 8
    air = load(ambient_c={"file": path, "column": "T2m", "unit": "C"}).to_frame()["ambient_c"]
    assert (len(air), air["2016-01-01 01:00"]) == (14, 2.94)


@pytest.mark.parametrize(
    ("name", "rows", "last"),
    [("BCS500W", 18, "V_V"), ("SR12", 18, "V_V"), ("ulleberg-2003", 86, "Temp [°C]")],
)
def test_stack_measurements(shared, name, rows, last):
    assert len(read_table(shared / "data" / "stacks" / f"{name}.csv")[last]) == rows


@pytest.mark.parametrize("part", ["train", "test"])
def test_a_microgrid_whose_turbine_draws_power(shared, load, part):
    path = shared / "data" / "rye" / f"{part}.csv"
    headers = {"pv_kw": "pv_production", "wind_kw": "wind_production", "load_kw": "consumption"}
    given = {name: {"column": header, "unit": "kW"} for name, header in headers.items()}
    profiles, raw = load(file=path, file_timezone="UTC", timezone="Europe/Oslo", **given), pd.read_csv(path)
    assert profiles.start_s == pd.Timestamp(raw["time"][0], tz="UTC").timestamp()
    assert profiles.columns["wind_kw"] == pytest.approx(raw["wind_production"].clip(0))
    assert profiles.columns["load_kw"] == pytest.approx(
        raw["consumption"] - raw["wind_production"].clip(upper=0)
    )
    assert not any("Warning" in note for note in profiles.notes)


def test_danish_prices_and_wind_and_a_buildings_gas(shared, load):
    dk2, gas = shared / "data/dk2/case_study_2019_DK2.csv", shared / "data/cambridge/b62-gas-2019.csv"
    wind = {"file": dk2, "column": "CP", "unit": "MW", "scale": 2}
    columns = load(price_buy={"file": dk2, "column": "price"}, wind_kw=wind, heat_kw={"file": gas}).columns
    assert columns["price_buy"] == pytest.approx(pd.read_csv(dk2)["El_price_EUR_MWh"] / 1000)
    assert columns["wind_kw"] == pytest.approx(pd.read_csv(dk2)["CP"] * 2000)
    assert columns["heat_kw"] == pytest.approx(pd.read_csv(gas)["heating load [kWh]"])
