import errno
import os
import random
import subprocess
import sys
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from unittest.mock import Mock

import h5py
import numpy as np
import pandas as pd
import pytest

from controllers import make_controller
from cosim import Command, CosimError, InputError, load_run, simulate
from cosim.checkpoint import run_to_file
from cosim.loop import Simulation
from tests.helpers import Scripted, office, plant, site

FORMATS = [Path(__file__).with_name(f"format-{version}.h5") for version in (1, 2)]


@pytest.fixture(scope="module")
def run():
    return simulate(plant(), make_controller(), office(timezone="Europe/Berlin"), seed=3)


def assert_same(first, second):
    for field in fields(first):
        a, b = getattr(first, field.name), getattr(second, field.name)
        if isinstance(a, pd.DataFrame):
            pd.testing.assert_frame_equal(a, b, check_exact=True)
        else:
            np.testing.assert_equal(a, b)


def test_a_saved_run_comes_back_the_same(run, tmp_path):
    for name, result in (
        ("solved.h5", run),
        ("no plans, solves or events ü.h5", simulate(plant(), Scripted(), site(1))),
    ):
        result.save(tmp_path / name)
        assert_same(load_run(tmp_path / name), result)


def test_the_file_is_plain_hdf5_with_units(run, tmp_path):
    run.save(tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5") as file:
        assert {"format_version", "status", "scenario", "seed", "versions"} <= set(file.attrs)
        groups = {
            "inputs",
            "forecasts",
            "commands",
            "predicted",
            "plant",
            "plans",
            "solver",
            "events",
            "kpis",
        }
        assert set(file) == {"time", *groups}
        assert np.diff(file["time"]).tolist() == [900] * 95
        units = {}
        file.visititems(
            lambda k, v: units.update({k: v.attrs["units"]}) if isinstance(v, h5py.Dataset) else None
        )
    expected = {
        "plant/grid_kw": "kW",
        "plant/h2_produced_nm3_h": "Nm3/h",
        "plant/soc": "1",
        "inputs/h2_kg_h": "kg/h",
    }
    expected |= {"inputs/price_buy": "CNY/kWh", "kpis/operating_cost": "CNY", "kpis/fuel_cell_run_h": "h"}
    assert expected.items() <= units.items()


@pytest.mark.parametrize("path", FORMATS, ids=lambda path: path.stem)
def test_each_format_opens_whole(path):
    """An hour of 100 kW load and 45 kW heat at 0.5 a kWh, on a site with no electrolyzer."""
    run = load_run(path)
    assert (run.status, run.controller, run.seed, run.timezone) == (
        "complete",
        "two-stage",
        7,
        "Europe/Berlin",
    )
    assert run.plant["grid_kw"].tolist() == pytest.approx([150] * 4)
    assert run.kpis["operating_cost"] == pytest.approx(75) == run.plans["cost"].sum()
    assert (len(run.solver), run.scenario["forecast"]["model"]) == (5, "perfect")
    with h5py.File(path) as file:
        for table in set(file) - {"time"}:
            assert set(getattr(run, table)) == set(file[table]) - {"time"}


def test_files_that_are_not_results(run, tmp_path):
    path = tmp_path / "run.h5"
    run.save(path)
    whole = path.read_bytes()
    for content, message in (
        (b"", "empty"),
        (b"time,pv_kw\n", "not an HDF5"),
        (whole[: len(whole) // 2], "truncated"),
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match=rf"run\.h5: .*{message}"):
            load_run(path)
    for damage, message in (
        (lambda file: file.attrs.update(format_version=3), "format 3.*Upgrade"),
        (lambda file: file.attrs.pop("format"), "not the result of a cosim run"),
        (lambda file: file.__delitem__("plant"), "damaged"),
        (lambda file: file.__delitem__("plant/grid_kw"), "checksum"),
        (lambda file: file["plant/soc"].__setitem__(5, 0.123), "checksum"),
        (lambda file: file["solver/status"].__setitem__(0, "failed"), "checksum"),
        (lambda file: file.move("kpis/cost_grid", "kpis/cost_grit"), "checksum"),
        (lambda file: file.attrs.update(model="{}"), "checksum"),
        (lambda file: file.attrs.update(seed=4), "checksum"),
    ):
        path.write_bytes(whole)
        with h5py.File(path, "r+") as file:
            damage(file)
        with pytest.raises(InputError, match=message):
            load_run(path)


def test_a_file_with_changed_bytes_is_refused_or_holds_the_same_run(tmp_path):
    whole, run, rng = FORMATS[1].read_bytes(), load_run(FORMATS[1]), random.Random(0)
    places = [at for at, byte in enumerate(whole) if byte]
    for at in rng.sample(places, 30):
        (tmp_path / "run.h5").write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        with suppress(InputError):
            assert_same(load_run(tmp_path / "run.h5"), run)


@pytest.mark.parametrize("path", FORMATS, ids=lambda path: path.stem)
def test_a_heap_that_hdf5_would_walk_for_ever_is_refused(path, tmp_path):
    content = bytearray(path.read_bytes())
    first = content.index(b"GCOL") + 16
    content[first : first + 16] = bytes(16)
    (tmp_path / "run.h5").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        load_run(tmp_path / "run.h5")


def test_a_good_file_is_never_taken_for_damaged_however_its_parts_fall(run, tmp_path):
    for length in (100, 1500, 2900, 4100, 70_000):
        replace(run, notes=["x" * length]).save(tmp_path / "run.h5", force=True)
        assert load_run(tmp_path / "run.h5").notes == ["x" * length]


def test_a_text_of_gigabytes_is_refused_before_it_is_read(tmp_path):
    content = bytearray(FORMATS[0].read_bytes())
    content[5299] = 255  # the highest byte of the time zone's length
    (tmp_path / "run.h5").write_bytes(content)
    with pytest.raises(InputError, match="a text of 4,278,190,093 bytes"):
        load_run(tmp_path / "run.h5")


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_is_open_in_h5py_loads(run, tmp_path, mode):
    run.save(tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5", mode):
        assert_same(load_run(tmp_path / "run.h5"), run)


def test_an_edited_file_loads_without_its_checksum(run, tmp_path):
    run.save(tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5", "r+") as file:
        file.attrs["controller"] = "mine"
        del file.attrs["crc32"]
    assert load_run(tmp_path / "run.h5").controller == "mine"


def test_a_failed_snapshot_warns_once_and_the_run_goes_on(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("cosim.checkpoint._LEAST_SPACING_S", 0)
    monkeypatch.setattr("cosim.checkpoint._SPACING_PER_SNAPSHOT_S", 0)
    full = OSError(errno.ENOSPC, "No space left on device")
    monkeypatch.setattr(os, "fsync", Mock(side_effect=[full, full, None]))
    run_to_file(Simulation(plant(), Scripted(), office(3)), tmp_path / "run.h5", False)
    assert capsys.readouterr().err.count("No space") == 1
    assert load_run(tmp_path / "run.h5").status == "complete"


@pytest.mark.parametrize("hard_links", [True, False])
def test_the_loser_of_a_race_keeps_its_result_elsewhere(tmp_path, monkeypatch, hard_links):
    if not hard_links:
        monkeypatch.setattr(os, "link", Mock(side_effect=PermissionError))
    path = tmp_path / "run.h5"
    with pytest.raises(InputError, match="stays as it is"):
        run_to_file(
            Simulation(plant(), Scripted(), site(1)), path, False, lambda _: path.write_text("the winner")
        )
    assert path.read_text() == "the winner"
    (kept,) = set(tmp_path.iterdir()) - {path}
    assert load_run(kept).status == "complete"


def test_a_full_disk_leaves_the_earlier_file_whole(run, tmp_path, monkeypatch):
    run.save(tmp_path / "run.h5")
    monkeypatch.setattr(os, "fsync", Mock(side_effect=OSError(errno.ENOSPC, "No space left on device")))
    with pytest.raises(CosimError, match=r"run\.h5: could not be written: No space"):
        simulate(plant(), Scripted(), site(1)).save(tmp_path / "run.h5", force=True)
    assert [path.name for path in tmp_path.iterdir()] == ["run.h5"]
    assert_same(load_run(tmp_path / "run.h5"), run)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, ZeroDivisionError])
def test_finished_days_outlive_a_stop(tmp_path, stop):
    class Stopping:
        def step(self, observation, forecast):
            if observation.time.day == 20 and observation.time.hour == 9:
                raise stop
            return Command(boiler_kw=10)

    (tmp_path / "run.h5").write_text("earlier")
    with pytest.raises((KeyboardInterrupt, InputError)) as caught:
        run_to_file(Simulation(plant(), Stopping(), office(4)), tmp_path / "run.h5", force=True)
    (snapshot,) = tmp_path.glob("run.incomplete-*.h5")
    assert snapshot.name in caught.value.__notes__[0]
    assert (tmp_path / "run.h5").read_text() == "earlier"
    partial, whole = load_run(snapshot), simulate(plant(), Scripted(Command(boiler_kw=10)), office(4))
    assert partial.status == "incomplete"
    assert partial.plant.equals(whole.plant.iloc[: 2 * 96])


def test_a_run_is_read_simulated_and_saved_without_pandas(tmp_path):
    hours = "".join(f"2023-03-26 {hour:02}:00,50\n" for hour in range(24) if hour != 2)
    (tmp_path / "site.csv").write_text("time,load_kw\n" + hours)
    script = (
        "import sys, experiments\n"
        "changes = {'profiles.file': sys.argv[1] + '/site.csv', 'profiles.timezone': 'Europe/Berlin'}\n"
        "experiments.load_scenario('summer', changes).run().save(sys.argv[1] + '/run.h5')\n"
        "assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
    assert load_run(tmp_path / "run.h5").inputs["load_kw"].tolist() == [50.0] * 23 * 4
