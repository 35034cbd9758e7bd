"""The stand-in site and weather files. The files are made here from the year that pvlib ships."""

import csv
import json
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from cosim.data import TYPICAL_DAYS, ProfileSettings, load_profiles, pv
from cosim.data.weatherfile import built_in_year, read_weather
from cosim.errors import InputError

TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
NEW_YEAR = date(2023, 1, 1)
STARTS = [datetime(2023, 1, 1) + timedelta(hours=hour) for hour in range(8760)]
PVGIS_TITLE = [
    "Latitude (decimal degrees): 36.1",
    "Longitude (decimal degrees): -79.95",
    "Elevation (m): 273",
]


@pytest.fixture(scope="module")
def year():
    return load_profiles(ProfileSettings(), NEW_YEAR, 365).to_frame()


@pytest.fixture(scope="module")
def hours():
    """GHI, DNI, DHI, air temperature and wind speed in local standard time."""
    names = ["GHI (W/m^2)", "DNI (W/m^2)", "DHI (W/m^2)", "Dry-bulb (C)", "Wspd (m/s)"]
    return np.array(
        [[float(row[name]) for name in names] for row in csv.DictReader(TMY3.read_text().splitlines()[1:])]
    )


def epw(hours, zone=-5, origin="TMY3", comment=""):
    head = [
        f"LOCATION,Here,NC,USA,{origin},1,36.1,-79.95,{zone},273",
        *["X,0"] * 5,
        f"COMMENTS 2,{comment}",
        "DATA PERIODS,1",
    ]
    return head + [
        f"1999,{t.month},{t.day},{t.hour + 1},0,?,{air}{',0' * 6},"
        f"{ghi},{dni},{dhi}{',0' * 5},{wind}{',0' * 13}"
        for t, (ghi, dni, dhi, air, wind) in zip(STARTS, hours, strict=True)
    ]


def test_pv_follows_the_light_of_the_hour_that_the_stamp_ends(year, hours):
    pv_kw = year["pv_kw"].to_numpy().reshape(-1, 4).mean(axis=1)
    fits = {shift: np.corrcoef(pv_kw, np.roll(hours[:, 0], shift))[0, 1] for shift in (-1, 0, 1)}
    assert fits[0] > 0.97 > max(fits[-1], fits[1])
    assert not pv_kw[hours[:, :3].sum(axis=1) == 0].any()
    assert 0 <= year["pv_kw"].min() < year["pv_kw"].max() <= 700
    assert year["ambient_c"].mean() == pytest.approx(hours[:, 3].mean(), abs=0.01)


def test_a_flat_array_yields_the_sunlight_less_its_losses(load, hours):
    profiles = load(NEW_YEAR, 365, weather={"pv_peak_kw": 1, "tilt_deg": 0, "loss_fraction": 0})
    # The inverter takes 4 %, and warm cells a few more.
    assert 0.9 < profiles.columns["pv_kw"].sum() / 4 / (hours[:, 0].sum() / 1000) < 0.96


def test_the_stand_in_demands(year, load):
    assert load(stand_in={"refuelling_kg": 10}).columns["h2_kg_h"].sum() / 4 == 10
    refuelling = year["h2_kg_h"][year["h2_kg_h"] > 0]
    assert set(refuelling) == {80}
    assert len(refuelling) == 260  # the weekdays of 2023
    assert {(t.hour, t.minute) for t in refuelling.index} == {(8, 0)}
    assert year["heat_kw"].max() <= 150
    noon = year.at_time("14:00")
    working = noon[noon.index.day_of_week < 5]
    assert working["load_kw"].min() > noon["load_kw"].drop(working.index).max()
    warm = working[working["ambient_c"] > 20]
    assert np.polyfit(warm["ambient_c"], warm["load_kw"], 1) == pytest.approx([9, 240 - 9 * 20], rel=0.01)


def test_the_built_in_year_is_the_one_that_pvlib_reads():
    ours, theirs = built_in_year(), read_weather(TMY3)
    assert vars(replace(ours, columns={})) == vars(replace(theirs, columns={}))
    assert ours.columns.keys() == theirs.columns.keys()
    assert all(np.array_equal(values, theirs.columns[name]) for name, values in ours.columns.items())


@pytest.mark.parametrize(
    ("place", "tilt", "azimuth"), [((36.1, -79.95), 25, 180), ((-34, -60), 90, 70), ((70, -90), 0, 0)]
)
def test_the_pv_model_is_pvlibs(place, tilt, azimuth):
    year = built_in_year().columns
    times = pd.date_range("2023-07-01 05:30", periods=8760, freq="h", tz="UTC", unit="s")  # into a leap year
    ghi, dni, dhi, air_c, wind = (year[name] for name in ("ghi", "dni", "dhi", "temp_air", "wind_speed"))
    dni = 1.5 * dni  # at times above what reaches the atmosphere, and enough to clip the inverter
    sun = pvlib.solarposition.get_solarposition(times, *place)
    outside = pvlib.irradiance.get_extra_radiation(times.day_of_year.to_numpy())
    plane = pvlib.irradiance.get_total_irradiance(
        tilt,
        azimuth,
        sun["apparent_zenith"],
        sun["azimuth"],
        dni,
        ghi,
        dhi,
        outside,
        albedo=0.2,
        model="haydavies",
    )["poa_global"].to_numpy()
    dc = 0.9 * pvlib.pvsystem.pvwatts_dc(plane, pvlib.temperature.faiman(plane, air_c, wind), 1.0, -0.0037)
    assert pv.plane_w_m2(times.asi8, np.array([ghi, dni, dhi]), place, tilt, azimuth) == pytest.approx(
        plane, abs=1e-8
    )
    assert pv.output_share(plane, air_c, wind, 0.1) == pytest.approx(
        pvlib.inverter.pvwatts(dc, 1 / 0.96), abs=1e-12
    )


def test_the_stand_in_turbine(load, hours, year):
    assert "wind_kw" not in year
    wind_kw = load(NEW_YEAR, 365, stand_in={"wind_peak_kw": 100}).columns["wind_kw"]
    speed_m_s = 7 * hours[:, 4] / hours[:, 4].mean()
    steady = np.flatnonzero(np.diff(speed_m_s) == 0) + 1  # hours that end as they began
    by_hand = [0 if v < 3 or v >= 25 else min(100, 100 * (v**3 - 27) / 1701) for v in speed_m_s[steady]]
    assert wind_kw[4 * steady] == pytest.approx(by_hand)
    assert 25 < wind_kw.mean() < 35


def test_typical_days_follow_their_rule(year):
    daily = year[["pv_kw", "ambient_c"]].resample("D").mean()
    for season, month in {"spring": 4, "summer": 7, "autumn": 10, "winter": 1}.items():
        days = daily[daily.index.month == month]
        distance = (((days - days.mean()) / days.std()) ** 2).sum(axis=1)
        assert distance[distance.index.day_of_week.isin([1, 2, 3])].idxmin().date() == TYPICAL_DAYS[season]


def test_any_window_is_a_slice_of_the_same_site(load, year):
    profiles = load(date(2023, 7, 20), 2)
    assert profiles.to_frame().equals(year.loc["2023-07-20":"2023-07-21"])
    assert profiles.history.to_frame().equals(year.loc["2023-05-25":"2023-07-19"])
    leap = load(date(2024, 2, 28), 3).columns["pv_kw"].reshape(3, 96)
    assert leap.tolist() == [
        year.loc[day, "pv_kw"].tolist() for day in ("2023-02-28", "2023-02-28", "2023-03-01")
    ]


def test_the_sun_ignores_summer_time_and_people_do_not(load, year):
    berlin = load(date(2023, 7, 20), 1, timezone="Europe/Berlin").columns
    assert berlin["pv_kw"][4:].tolist() == year.loc["2023-07-20", "pv_kw"].tolist()[:-4]
    assert berlin["heat_kw"].tolist() == year.loc["2023-07-20", "heat_kw"].tolist()


def test_epw_and_tmy3_of_the_same_weather_agree(load, write, hours, year):
    for path in (TMY3, write(epw(hours), "here.epw", "utf-16")):
        profiles = load(NEW_YEAR, 365, weather={"file": path})
        assert profiles.timezone == "-05:00"
        assert np.allclose(profiles.columns["pv_kw"], year["pv_kw"])


@pytest.mark.parametrize("style", ["csv", "json", "epw"])
def test_pvgis_years_are_in_utc(load, write, hours, year, style):
    utc = np.roll(hours, 5, axis=0)
    names = ["time(UTC)", "G(h)", "Gb(n)", "Gd(h)", "T2m", "WS10m"]
    rows = [[f"{t:%Y%m%d:%H%M}", *values] for t, values in zip(STARTS, utc.tolist(), strict=True)]
    if style == "csv":
        months = ["month,year", *(f"{month},2023" for month in range(1, 13))]
        content = [
            *PVGIS_TITLE,
            "Irradiance Time Offset (h): 0.5",
            *months,
            *(",".join(map(str, r)) for r in (names, *rows)),
        ]
    elif style == "json":
        place = {"latitude": 36.1, "longitude": -79.95, "irradiance_time_offset": 0.5}
        outputs = {"months_selected": [], "tmy_hourly": [dict(zip(names, row, strict=True)) for row in rows]}
        content = json.dumps({"inputs": {"location": place}, "outputs": outputs, "meta": {"inputs": {}}})
    else:
        content = epw(utc, origin="ECMWF/ERA", comment="Irradiance Time Offset (h):-0.5")
    pv_kw = load(NEW_YEAR, 365, weather={"file": write(content)}).columns["pv_kw"]
    assert pv_kw.sum() == pytest.approx(year["pv_kw"].sum(), rel=1e-4)
    assert np.corrcoef(pv_kw, year["pv_kw"])[0, 1] > 0.995


def test_pvgis_hours_keep_their_dates_and_their_plane(load, write):
    rows = [f"20200601:{hour}10,1000,30,-6.9,1,0" for hour in (15, 16, 17)]
    path = write([*PVGIS_TITLE, "Radiation database: X", "time,G(i),H_sun,T2m,WS10m,Int", *rows, "", "PVGIS"])
    profiles = load(weather={"file": path, "pv_peak_kw": 100})
    assert str(profiles.to_frame().index[0]) == "2020-06-01 10:00:00-05:00"
    # Faiman's cell is 1000 / (25 + 6.84) = 31.4 K above the air, so at about 25 °C.
    assert profiles.columns["pv_kw"] == pytest.approx([100 * 0.86 * 0.96] * 12, rel=0.005)


def test_a_leap_year_keeps_its_29_february(load, write, hours):
    lines, march = epw(hours), 8 + 59 * 24
    leap_day = [f"1999,2,29,{hour},0,?,-30{',0' * 28}" for hour in range(1, 25)]
    leap = write([line.replace("1999", "2020") for line in lines[:march] + leap_day + lines[march:]])
    usual = load(date(2023, 2, 28), 2, weather={"file": write(lines, "usual.epw")}).columns["pv_kw"]
    days = load(date(2020, 2, 28), 3, weather={"file": leap}).to_frame()
    assert days.loc["2020-02-29 12:00", ["pv_kw", "ambient_c"]].tolist() == [0, -30]
    assert days["pv_kw"].drop(days.loc["2020-02-29"].index).tolist() == usual.tolist()
    assert load(date(2023, 2, 28), 2, weather={"file": leap}).columns["pv_kw"].tolist() == usual.tolist()


def test_faulty_weather_files_are_refused(load, write, hours):
    holed = hours.copy()
    holed[100, 0] = 9999
    lines = epw(hours)
    for content, message in (
        (epw(holed), "line 109: ghi is 9999"),
        (epw(hours, zone=-3), "before solar noon"),
        (lines[:500], "has 492"),
        ([*lines[:20], lines[19], *lines[21:]], "line 21: an hour is missing"),
        (["LOCATION,only"], "damaged"),
        (["time,pv_kw"], "not an EPW, TMY3 or PVGIS"),
    ):
        with pytest.raises(InputError, match=message):
            load(weather={"file": write(content)})
