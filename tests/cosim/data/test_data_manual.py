"""The examples of docs/data.md work as they are printed."""

import re
import tomllib
from datetime import date
from pathlib import Path

import pytest

from cosim.data import ProfileSettings, load_profiles, read_profiles

MANUAL = (Path(__file__).parents[3] / "docs" / "data.md").read_text(encoding="utf-8")


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


def test_the_table_and_the_script(write):
    assert read_profiles(write(examples("csv")[0])).columns["h2_kg_h"].sum() / 4 == 20
    names = {}
    exec(examples("python")[0], names)
    assert names["profiles"].columns["heat_kw"].tolist() == [40] * 24


def test_the_scenarios(series, tmp_path):
    own_files, tariff, weather = (
        ProfileSettings(**tables["profiles"]).relative_to(tmp_path)
        for tables in map(tomllib.loads, examples("toml"))
        if "profiles" in tables
    )
    series("Register,Consumption", ["Offtake,25"] * 4, minutes=15, start="2024-07-15 02:15", name="meter.csv")
    series("France,Germany", ["1,80", "1,90"], name="market.csv")
    assert load_profiles(own_files).to_frame().iloc[0].tolist() == pytest.approx(
        [0, 100, 40, 0, 0.23, 0.08, 20]
    )
    assert set(load_profiles(tariff, date(2023, 1, 4)).columns["price_buy"]) == {0.18, 0.30, 0.45}
    assert weather.files() == [tmp_path / "site.epw"]
