"""`run`, `plan`, `export` and `forecast-errors`, as a shell sees them."""

import csv
import json
import signal
import subprocess
import sys
import time

import openpyxl
import pandas as pd
import pytest

from cosim import load_run
from experiments import load_scenario
from experiments.cli import main
from tests.helpers import office

COSIM = [sys.executable, "-m", "experiments.cli"]


@pytest.fixture
def cosim(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in a folder that holds site.csv. Gives status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    office(3).to_frame().to_csv("site.csv")

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["cosim", *arguments])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return call


def test_help_needs_no_numerical_stack():
    code = "import sys, experiments.cli; print({'numpy', 'pandas', 'pydantic', 'h5py'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_run_prints_and_saves_the_same_kpis(cosim):
    status, out, _ = cosim("run", "--profiles", "site.csv", "--seed", "2", "--out", "new/run.h5", "--json")
    run = load_run("new/run.h5")
    assert (status, json.loads(out)["kpis"]) == (0, run.kpis)
    assert (len(run.plant), run.seed) == (3 * 96, 2)
    status, _, err = cosim("run", "--out", "new/run.h5")
    assert (status, "--force" in err, load_run("new/run.h5").seed) == (2, True, 2)
    summary = cosim("run", "--profiles", "site.csv", "--seed", "2")[1]
    assert f"{run.kpis['operating_cost']:,.2f}" in summary


def test_a_stored_scenario_reproduces_its_run(cosim):
    cosim(
        "run",
        "winter",
        "--set",
        "plant.preset=physical",
        "--set",
        "plant.tank.initial_soh=0.3",
        "--out",
        "run.h5",
    )
    run = load_run("run.h5")
    assert load_scenario("summer", run.scenario).run().plant.equals(run.plant)


def test_plan_is_the_first_plan_of_the_run(cosim):
    arguments = ("--profiles", "site.csv", "--start", "2023-07-19", "--days", "1")
    document = json.loads(cosim("plan", *arguments, "--json")[1])
    cosim("run", *arguments, "--out", "run.h5")
    plans = load_run("run.h5").plans
    assert document["cost"] == pytest.approx(plans["cost"].sum())
    assert [row["battery_kw"] for row in document["schedule"]] == plans["battery_kw"].tolist()
    assert f"Planned cost: {document['cost']:,.2f} CNY" in cosim("plan", *arguments)[1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows_finds_its_files(cosim, tmp_path, encoding):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/mine.py").write_text(
        "import cosim\nprint('loud')\nclass Mine:\n def step(self, *_): print('loud'); return cosim.Command()"
    )
    text = "# Wärme in °C\r\ndays = 1\r\n[profiles]\r\nfile = '../site.csv'\r\n"
    text += "[controller]\r\nname = 'mine.py:Mine'\r\n"
    (tmp_path / "study/site.toml").write_bytes(text.encode(encoding))
    document = json.loads(cosim("run", "study/site.toml", "--json")[1])
    assert document["controller"] == "Mine"
    assert document["kpis"]["unserved_heat_kwh"] == pytest.approx(office(3).columns["heat_kw"][:24].sum())
    assert document["kpis"]["plan_deviation_kwh"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run sumer", "Did you mean 'summer'"),
        ("run absent.toml", "absent.toml"),
        ("run site.csv", "use --profiles site.csv"),
        (
            "run --set plant.batery.capacity_kwh=1",
            "command line: unknown key 'plant.batery'. Did you mean 'battery'",
        ),
        ("run --set plant.battery.min_soc=0.9", "min_soc"),
        ("run --set plant=3", "plant"),
        ("run --set seed", "KEY=VALUE"),
        ("run --days 0", "days = 0"),
        ("run --days 99999999", "11000"),
        ("run --seed -1", "seed = -1"),
        ("run --start 18.07.2023", "write a date as"),
        ("run --solver cplex", "'highs', 'scip' or 'gurobi'"),
        ("run --profiles site.csv --start 2023-08-01", "does not hold"),
        ("run --set forecast.model=file", "recorded forecasts"),
        ("run --profiles site.csv --out site.csv --force", "a result is an HDF5 file"),
        ("run --start 86400", "write a date as"),
        ("run --out site.csv/run.h5", "cannot write here"),
        ("plan --controller rule-based", "makes no day-ahead plan"),
        ("export site.csv --out x.csv", "not an HDF5 file"),
        ("forecast-errors --profiles site.csv", "site.csv: no recorded forecast"),
    ],
)
def test_bad_input_gets_one_message(cosim, arguments, message):
    status, out, err = cosim(*arguments.split())
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("days = ", "line 1"),
        ('[profiles]\nfile = "C:\\Users\\x.csv"', "single quotes"),
        ("name = “a”\n", "curly"),
    ],
)
def test_bad_toml(cosim, tmp_path, text, message):
    (tmp_path / "site.toml").write_text(text + "\n", encoding="utf-8")
    status, _, err = cosim("run", "site.toml")
    assert (status, "site.toml: not valid TOML" in err, message in err) == (2, True, True)


def test_prices_and_costs_in_different_currencies_are_flagged(cosim, tmp_path):
    office().to_frame().rename(columns={"price_buy": "price_buy [EUR/kWh]"}).to_csv("euros.csv")
    in_euros = ("--set", "costs.currency=EUR", "--set", "costs.per_cny=0.125")
    for arguments, mixed in (
        (("--profiles", "euros.csv"), True),
        (in_euros, True),
        (("--profiles", "euros.csv", *in_euros), False),
    ):
        assert ("MIXED CURRENCIES" in cosim("plan", *arguments)[1]) == mixed


def test_estimated_errors_paste_into_a_scenario(cosim, tmp_path):
    table = office(3).to_frame()
    table.assign(load_kw_day_ahead=table["load_kw"] * 1.1).to_csv("recorded.csv")
    (tmp_path / "site.toml").write_text(cosim("forecast-errors", "--profiles", "recorded.csv")[1])
    assert load_scenario("site.toml").settings.forecast.load.day_ahead_pct == pytest.approx(10)


def test_exports_hold_the_run_and_no_formula(cosim, tmp_path):
    name = "=HYPERLINK(A1)"
    cosim("run", "--profiles", "site.csv", "--days", "1", "--set", f"name={name}", "--out", "run.h5")
    run = load_run("run.h5")
    for out in ("run.csv", "run.xlsx", "tables"):
        assert cosim("export", "run.h5", "--out", out)[0] == 0
        assert cosim("export", "run.h5", "--out", out)[0] == 2
    wide = pd.read_csv("run.csv")
    assert wide["grid_kw"].tolist() == pytest.approx(run.plant["grid_kw"].tolist())
    assert (wide["time"][1], wide["commands.battery_kw"].min() < 0) == ("2023-07-18T00:15:00+00:00", True)
    assert dict(csv.reader((tmp_path / "tables/scenario.csv").read_text().splitlines()))["name"] == f"'{name}"
    book = openpyxl.load_workbook("run.xlsx")
    assert dict(book["scenario"].values)["name"] == name
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert book["kpis"]["B2"].value == pytest.approx(run.kpis["operating_cost"])


@pytest.mark.parametrize("out", ["run.xlsx", "run.csv", "tables"])
def test_an_export_that_runs_out_of_room_leaves_nothing(cosim, tmp_path, out):
    cosim("run", "--profiles", "site.csv", "--days", "1", "--out", "run.h5")
    command = ["bash", "-c", 'ulimit -f 20; exec "$@"', "bash", *COSIM, "export", "run.h5", "--out", out]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1), done.stderr
    assert {path.name for path in tmp_path.rglob("*") if path.is_file()} == {"site.csv", "run.h5"}


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_finished_days_outlive_a_signal(tmp_path, stop):
    arguments = ["run", "year", "--days", "3000", "--controller", "rule-based", "--out", "long.h5"]
    with subprocess.Popen([*COSIM, *arguments], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not any(tmp_path.glob("long.incomplete-*")):
            time.sleep(0.1)
        process.send_signal(stop)
        err = process.stderr.read()
    (snapshot,) = tmp_path.glob("long*.h5")
    run = load_run(snapshot)
    assert (run.status, len(run.plant) % 96) == ("incomplete", 0)
    if stop == signal.SIGTERM:
        assert (process.returncode, snapshot.name in err, "Traceback" in err) == (1, True, False)


def test_a_bad_gurobi_licence_says_what_to_do(cosim, tmp_path, monkeypatch):
    (tmp_path / "gurobi.lic").write_text("not a licence\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    command = [*COSIM, "plan", "--profiles", "site.csv", "--solver", "gurobi"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert "leave out --solver gurobi" in done.stderr
