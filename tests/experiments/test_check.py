import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from experiments.cli import app

SCENARIO = """
[profiles]
timezone = "Europe/Berlin"
[profiles.load_kw]  # Zähler
file = 'daten\\zähler.csv'
stamps = "end"
"""
METER = """Zählpunkt;4711
Zeit;Bezug [kWh]
15.07.2024 00:30;100,0
15.07.2024 01:00;-
15.07.2024 01:30;400,0
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "daten").mkdir()
    (tmp_path / "daten" / "zähler.csv").write_text(METER, encoding="cp1252")
    (tmp_path / "site.toml").write_text(SCENARIO, encoding="utf-16", newline="\r\n")
    return tmp_path / "site.toml"


def check(*arguments):
    command = [sys.executable, "-X", "utf8", "-m", "experiments.cli", "check", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def test_json_tells_how_a_windows_scenario_is_read(scenario):
    document = json.loads(CliRunner().invoke(app, ["check", str(scenario), "--json"]).stdout)
    assert (document["start"], document["end"]) == ("2024-07-15 00:00+02:00", "2024-07-15 01:30+02:00")
    load = document["series"]["load_kw"]
    assert (load["minimum"], load["maximum"], load["total"]) == (200, 800, 750)
    assert (load["step_s"], load["source_unit"], load["missing"]) == (1800, "kWh per interval", 1)
    assert any("filled linearly" in note for note in document["notes"])


def test_the_summary_shows_totals_gaps_and_defaults(scenario):
    result = CliRunner().invoke(app, ["check", str(scenario)])
    assert result.exit_code == 0
    for part in ("750.0 kWh", "3 × 30 min", "stamped at the end", "gap: 30 min", "(line 4)", "not given"):
        assert part in result.stdout


def test_what_a_run_would_refuse_is_one_message(scenario):
    result = check(scenario, "--json", "--set", "forecast.model=file")
    assert (result.returncode, result.stdout) == (2, "")
    assert "day_ahead" in result.stderr
    assert "Traceback" not in result.stderr


EURO_PRICE = 'profiles.price_buy={value=80, unit="EUR/MWh"}'
EURO_COSTS = 'costs={currency="€", per_cny=0.125}'


@pytest.mark.parametrize(
    ("changes", "mixed"),
    [([], False), ([EURO_PRICE], True), ([EURO_COSTS], True), ([EURO_PRICE, EURO_COSTS], False)],
)
def test_prices_and_costs_in_two_currencies_get_a_warning(changes, mixed):
    result = CliRunner().invoke(app, ["check", *(f"--set={change}" for change in changes)])
    assert (result.exit_code, "MIXED CURRENCIES" in result.stdout) == (0, mixed)
