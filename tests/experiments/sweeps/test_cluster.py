"""Real processes, all on the loopback interface."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

from cosim import Command
from cosim.errors import CosimError, InputError
from cosim.kpis import TIMING_KPIS
from experiments import (
    Case,
    attribute_errors,
    compare_controllers,
    load_scenario,
    read_results,
    run_cases,
    run_sweep,
)
from experiments.sweeps import read_manifest
from experiments.sweeps.fingerprint import installation

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_for(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def numbers(table):
    return table.drop(columns=list(TIMING_KPIS))


@pytest.fixture
def start():
    started = []

    def python(*arguments, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **options}
        started.append(subprocess.Popen([sys.executable, *map(str, arguments)], **options))
        return started[-1]

    yield python
    for process in started:
        process.kill()
        process.wait()


EVERY_KIND = """
from pathlib import Path
from plants import Community
from sizes import limit_kw

def hydrogen(power_kw):
    return power_kw / 55

class Lagging:
    min_kw, max_kw, h2_kg_h = 5, 50, 0.0

    def step(self, power_kw, ambient_c, span_s):
        self.h2_kg_h += (power_kw / 16 - self.h2_kg_h) * 0.5
        return self.h2_kg_h

def predict(past, ahead):
    load_kw = float(Path(__file__).with_name("load.txt").read_text())
    return {name: [kw] * len(ahead) for name, kw in (("pv_kw", 0), ("load_kw", load_kw), ("heat_kw", 45))}

def term(p):
    p.require(p.boiler_kw <= limit_kw())

class Plant(Community):
    pass
"""
OWN_SCENARIO = """
profiles.file = "../site.csv"
forecast.model = "own.py:predict"
controller.terms = ["own.py:term"]
[plant]
model = "own.py:Plant"
electrolyzer = {curve = "own.py:hydrogen", rated_kw = 100}
fuel_cell.curve = "own.py:Lagging"
"""


def every_kind_runs_where_its_files_are_not(address):
    Path("lab").mkdir()
    sizes = "import functools\n@functools.cache\ndef limit_kw(): return 30"
    for name, text in {
        "own.py": EVERY_KIND,
        "own.toml": OWN_SCENARIO,
        "sizes.py": sizes,
        "load.txt": "90",
    }.items():
        Path("lab", name).write_text(text)
    scenario = load_scenario("lab/own.toml")
    here = scenario.run()

    def cases():
        yield Case({}, scenario)
        shutil.rmtree("lab")

    there = run_cases(cases(), scheduler=address, reduce=lambda run: run)["reduced"][0]
    assert there.plant.equals(here.plant) and there.scenario == here.scenario
    assert there.commands["boiler_kw"].max() == pytest.approx(30)
    assert set(there.forecasts["load_kw_intraday"]) == {90}


def test_a_scheduler_and_two_workers_that_share_no_files(site, start, tmp_path_factory, monkeypatch):
    from distributed import Client

    contact = tmp_path_factory.mktemp("scheduler") / "contact.json"
    shared = ["--scheduler-file", contact, *LOOPBACK]
    start("-m", "distributed.cli.dask_scheduler", "--port", 0, *shared, cwd=contact.parent)
    command = ["-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", 1, *shared]
    workers = [start(*command, cwd=tmp_path_factory.mktemp("worker")) for _ in range(2)]
    with Client(scheduler_file=str(contact), set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        address = client.scheduler.address

    # An entry point that only the client has.
    Path("plug-1.dist-info").mkdir()
    Path("plug-1.dist-info/METADATA").write_text("Name: plug\nVersion: 1")
    Path("plug-1.dist-info/entry_points.txt").write_text("[cosim.controllers]\nplugged = my:Boiler")
    monkeypatch.syspath_prepend(Path.cwd())

    class Idle:
        def step(self, observation, forecast):
            return Command()

    controllers = ["two-stage", "my.py:Boiler", "plugged", Idle()]
    sweep = {"scenario": site, "controllers": controllers, "seeds": 2}
    remote = run_sweep(sweep, out="remote", scheduler=address)
    assert set(remote["status"]) == {"complete"}
    pd.testing.assert_frame_equal(
        numbers(remote), numbers(run_sweep(sweep, out="here", workers=1)), check_exact=True
    )

    board = compare_controllers(site, ["my.py:Boiler", Idle()], seeds=2, scheduler=address).leaderboard
    means = remote.groupby("controller")["adjusted_cost"].mean()
    assert list(board["adjusted_cost"]) == pytest.approx([means["my.py:Boiler"], means["Idle"]])
    split = attribute_errors(site, Idle(), seeds=2, scheduler=address).to_dict()
    assert split["effects"]["adjusted_cost"]["total"] == pytest.approx(means["Idle"])

    every_kind_runs_where_its_files_are_not(address)

    # A worker is killed in the middle of a run.
    def kill():
        wait_for(Path("hanging").exists)
        next(worker for worker in workers if worker.pid == int(Path("pid").read_text())).kill()

    threading.Thread(target=kill, daemon=True).start()
    cases = [Case({"seed": seed}, site.with_changes({"seed": seed})) for seed in range(5)]
    table = run_cases([Case({}, site, f"{Path('my.py').resolve()}:Hangs"), *cases], scheduler=address)
    assert sorted(worker.poll() is None for worker in workers) == [False, True]
    assert list(table["cost_grid"][1:]) == list(run_cases(cases)["cost_grid"])
    assert table["cost_grid"][0] == table["cost_grid"][1]

    monkeypatch.setattr("experiments.sweeps.dispatch.installation", lambda: installation() | {"numpy": "0.1"})
    monkeypatch.setenv("COSIM_SCHEDULER", address)
    with pytest.raises(CosimError, match=r"numpy .* against 0\.1"):
        run_cases(cases)


SCRIPT = """
from cosim import Command
from experiments import run_sweep

class Idle:
    kinds = {"a", "b", "c", "d"}

    def step(self, observation, forecast):
        print("chatter")
        return Command()

controllers = [Idle(), "two-stage", "my.py:Hangs"]
sweep = {"set": {"profiles.file": "site.csv"}, "controllers": controllers}
print(run_sweep(sweep, out="out", workers=int(__import__("sys").argv[1])).attrs["reused"])
"""


def test_a_script_without_a_guard_is_killed_and_then_resumes(site, start):
    Path("study.py").write_text(SCRIPT)
    process = start("study.py", 2)
    wait_for(lambda: Path("hanging").exists() and read_manifest("out")["complete"] == 2)
    client = psutil.Process(process.pid)
    workers = client.children()  # with the one that multiprocessing adds
    listening = [c.laddr.ip for p in (client, *workers) for c in p.net_connections() if c.status == "LISTEN"]
    assert len(workers) >= 2 and set(listening) == {"127.0.0.1"}
    with pytest.raises(InputError, match="another sweep is writing"):
        run_sweep({"scenario": site}, out="out")

    process.kill()
    process.wait()

    def ended(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(ended, workers)))
    kept = len(list(Path("out/runs").glob("[!.]*.h5")))
    assert (read_manifest("out")["status"], read_manifest("out")["complete"]) == ("incomplete", kept)
    assert read_results("out")["cost_grid"].count() == kept
    assert int(start("study.py", 1, stdout=subprocess.PIPE).communicate()[0]) == kept
    assert list(read_results("out")["status"]) == ["complete"] * 3


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_keeps_what_is_finished(sweep_file, start, cosim):
    arguments = ["sweep", sweep_file('controllers = ["rule-based", "my.py:Hangs"]'), "--out", "out"]
    heeding = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    process = start("-m", "experiments.cli", *arguments, stderr=subprocess.PIPE, text=True, **heeding)
    wait_for(Path("hanging").exists)
    process.send_signal(signal.SIGINT)
    stopped, *in_hand, kept = process.communicate()[1].splitlines()
    assert (stopped, kept) == ("Stopped.", "1 of 2 runs are kept in out. The same command does the rest.")
    assert len(in_hand) == 2 and "controller = my.py:Hangs" in in_hand[1]
    assert list(read_results("out")["status"]) == ["complete", "pending"]
    status, output, _ = cosim(*arguments, "--json")
    assert status == 0 and [row["status"] for row in json.loads(output)["rows"]] == ["complete"] * 2


def test_a_run_that_hangs_or_always_ends_its_worker_fails_alone(site, monkeypatch, capsys):
    monkeypatch.setattr("experiments.sweeps.dispatch._TRIES", 2)
    monkeypatch.setattr("experiments.sweeps.in_hand._PATIENCE_S", 1)
    cases = [Case({"seed": seed}, site.with_changes({"seed": seed})) for seed in range(4)]
    bad = [Case({"seed": name}, site, f"my.py:{name}") for name in ("Crashes", "Sleeps")]
    before = dict(os.environ)
    table = run_cases([*bad, *cases], workers=2, allow_failures=True, run_limit_s=5)
    assert list(table["status"]) == ["failed"] * 2 + ["complete"] * 4, list(table["error"])
    assert "worker process ended" in table["error"][0] and "run limit of 5 s" in table["error"][1]
    assert "seed = Sleeps (for " in capsys.readouterr().err and dict(os.environ) == before
    assert list(table["adjusted_cost"][2:]) == list(run_cases(cases, workers=1)["adjusted_cost"])


@pytest.mark.parametrize(
    "options", [{"workers": 0}, {"scheduler": " "}, {"run_limit_s": 0}, {"workers": 2, "scheduler": "x"}]
)
def test_impossible_cluster_options_are_refused(site, options):
    with pytest.raises(InputError):
        run_cases([Case({}, site)], **options)
