"""`cosim report` and `cosim init`, as a user types them."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from cosim import InputError, load_run
from experiments import load_scenario
from experiments.cli.report import report
from experiments.scenarios.starter import write_starter


def cosim(folder, *words):
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).resolve().parents[3])}
    command = [sys.executable, "-m", "experiments.cli", *words]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_the_commands_that_init_prints_run(tmp_path):
    printed = cosim(tmp_path, "init", "my study").stdout.partition("Next:\n")[2]
    (cd, name), *commands = map(shlex.split, printed.splitlines())
    assert (cd, name, len(commands)) == ("cd", "my study", 3)
    folder = tmp_path / name
    _, reported, own = done = [cosim(folder, *words[1:]) for words in commands]
    assert [(each.returncode, each.stderr) for each in done] == [(0, "")] * 3
    assert reported.stdout == f"Saved {(folder / 'run.html').resolve()}\n"
    assert len(load_run(folder / "run.h5").plant) == 3 * 96
    assert "MyController" in own.stdout
    assert re.search(r"Sequence violations +0\b", own.stdout)


def test_every_commented_key_of_the_sample_is_valid(tmp_path):
    path = write_starter(tmp_path)[0]
    text, count = re.subn(r"^# (\w+ = )", r"\1", path.read_text("utf-8"), flags=re.MULTILINE)
    path.write_text(text, "utf-8")
    settings = load_scenario(path).settings
    assert count >= 5
    assert (settings.days, settings.plant.fuel_cell.enabled) == (1, False)


def test_init_writes_nothing_if_one_name_is_taken(tmp_path):
    (tmp_path / "site.csv").write_text("mine")
    done = cosim(tmp_path, "init")
    assert done.returncode == 2
    assert "site.csv" in done.stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("site.csv", "mine")]
    with pytest.raises(InputError, match="this is a file"):
        write_starter(tmp_path / "site.csv")


@pytest.mark.parametrize(
    ("source", "out", "force", "message"),
    [
        ("run.h5", "old.html", False, "old.html: this file exists"),
        ("run.h5", "run.h5", True, "ends in .html"),
        ("absent.h5", "old.html", True, "absent.h5: cannot read"),
        ("old.html", "new.html", False, "not an HDF5 file"),
        (".", "new.html", False, "it has no manifest.json"),
    ],
)
def test_bad_input_loses_nothing(summer, tmp_path, source, out, force, message):
    summer.save(tmp_path / "run.h5")
    (tmp_path / "old.html").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=message):
        report(tmp_path / source, tmp_path / out, force)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
