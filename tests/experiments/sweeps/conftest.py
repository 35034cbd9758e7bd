"""A site of four hours and a user's controller, so that a run takes milliseconds."""

from pathlib import Path

import pytest

from experiments import load_scenario

# Heat comes from the boiler and the rest from the grid, so costs can be summed by hand.
CONTROLLERS = """
import os
import time
from pathlib import Path

from cosim import Command, Controller

EXTRA_KW = 0


class Boiler(Controller):
    def step(self, observation, forecast):
        return Command(boiler_kw=forecast.intraday.heat_kw[0] / self.model.boiler_efficiency + EXTRA_KW)


class Wasteful(Boiler):
    def step(self, observation, forecast):
        print("chatter")
        return Command(boiler_kw=super().step(observation, forecast).boiler_kw + 10)


class Raises(Boiler):
    def step(self, observation, forecast):
        return 1 / 0 if observation.time.hour == 2 else super().step(observation, forecast)


class Crashes(Boiler):
    def start(self, model, costs):
        os._exit(9)


class Sleeps(Boiler):
    def start(self, model, costs):
        time.sleep(120)


class Hangs(Boiler):
    def start(self, model, costs):
        super().start(model, costs)
        if not (marker := Path(__file__).with_name("hanging")).exists():
            marker.with_name("pid").write_text(str(os.getpid()))
            marker.touch()
            time.sleep(120)
"""


@pytest.fixture
def write_site():
    def write(name="site.csv", load_kw=100, heat_kw=45, pv_kw=0):
        rows = [f"2023-07-18T0{hour}:00+08:00,{pv_kw},{load_kw},{heat_kw},0,0.5,0.1,20" for hour in range(4)]
        Path(name).write_text(
            "\n".join(["time,pv_kw,load_kw,heat_kw,h2_kg_h,price_buy,price_sell,ambient_c", *rows])
        )
        return load_scenario("summer", {"profiles.file": name, "controller.name": "my.py:Boiler"})

    return write


@pytest.fixture
def site(tmp_path, monkeypatch, write_site):
    """Its files are in the working folder, under relative names that no worker elsewhere could open."""
    monkeypatch.chdir(tmp_path)
    Path("my.py").write_text(CONTROLLERS)
    return write_site()


@pytest.fixture
def sweep_file(site):
    def write(top="seeds = 2", vary=""):
        Path("sweep.toml").write_text(f'{top}\n[set]\nprofiles.file = "site.csv"\n[vary]\n{vary}\n')
        return "sweep.toml"

    return write


@pytest.fixture
def cosim(monkeypatch, capsys):
    """The command line, in this process: its exit status, standard output and standard error."""
    from experiments.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["cosim", *map(str, arguments)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        return (stop.value.code, *capsys.readouterr())

    return run
