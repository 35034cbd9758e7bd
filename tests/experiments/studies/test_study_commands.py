"""A study as a command, and the builder of results/."""

import re
import shutil
import signal
import sys
from pathlib import Path

import pandas as pd
import pytest

from cosim.errors import CosimError, InputError
from experiments import two_stage
from experiments.results.__main__ import results
from experiments.results.index import pages
from experiments.results.sections import MEASURED, SECTIONS
from experiments.study.script import load, main

RESULTS = Path(__file__).resolve().parents[3] / "results"


@pytest.fixture
def command(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(study, *arguments):
        monkeypatch.setattr(sys, "argv", ["study", *arguments])
        with pytest.raises(SystemExit) as ended:
            main(study)
        return ended.value.code

    return run


def test_a_study_writes_its_folder_once(command, capsys):
    arguments = (two_stage.STUDY, "winter", "--seeds", "1", "--set", "time.control_step_s=3600")
    assert command(*arguments) == 0
    assert "3,166.5" in capsys.readouterr().out
    files = {path: path.read_bytes() for path in Path("out/two_stage").iterdir()}
    assert {"verdicts.csv", "two_stage.png", "two_stage.pdf"} <= {path.name for path in files}
    assert command(*arguments) == 2
    assert "--force" in capsys.readouterr().err
    assert files == {path: path.read_bytes() for path in Path("out/two_stage").iterdir()}


@pytest.mark.parametrize(("arguments", "days"), [((), 4), (("--start", "2023-05-01"), 1)])
def test_the_default_is_the_seasons_unless_the_days_are_given(command, arguments, days):
    seen = []

    def run(scenarios):
        seen.extend(scenario.settings for scenario in scenarios)
        raise InputError("enough")

    assert command(two_stage.STUDY._replace(run=run), *arguments) == 2
    assert len({settings.start for settings in seen}) == len(seen) == days


def test_the_shipped_page_is_what_its_tables_give_and_is_small():
    for path, text in pages(RESULTS).items():
        assert path.read_text(encoding="utf-8") == text, "run: python -m experiments.results --index --force"
        for link in re.findall(r"\]\((?!#|http)([^)#]+)", text):
            assert (path.parent / link).is_file()
    assert len(text.encode()) < 12_000
    assert text.count("![") == text.count("[Tables and method]") == len(SECTIONS)
    files = [path for path in RESULTS.rglob("*") if path.is_file()]
    assert {path.suffix for path in files} == {".md", ".csv", ".png"}
    assert not [
        p for p in files if p.suffix != ".png" and re.search("goal|/work/|/tmp/", p.read_text("utf-8"))
    ]
    assert sum(path.stat().st_size for path in files) < 3_000_000


def test_the_page_follows_its_tables_and_names_what_is_not_built(tmp_path):
    shutil.copytree(RESULTS / "validation", tmp_path / "validation")
    claims = tmp_path / "validation/claims.csv"
    pd.read_csv(claims).assign(holds=False).to_csv(claims, index=False)
    results(index=True, out=tmp_path)
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert "0 of the 4 claimed bounds hold" in page
    assert "0 of the 4 claimed bounds hold" in (tmp_path / "validation/README.md").read_text(encoding="utf-8")
    assert page.count("\nNot built. Build it with") == len(SECTIONS) - len(MEASURED) - 1
    assert page.count("\nSkipped, since the public files") == len(MEASURED)
    with pytest.raises(InputError, match="--force"):
        results(index=True, out=tmp_path)
    with pytest.raises(InputError, match="outages"):
        results(["outage"], out=tmp_path, force=True)


def test_a_failed_section_is_left_out_and_spares_the_others(tmp_path, monkeypatch):
    def fail(workers):
        raise CosimError("no luck")

    tables = load(RESULTS / "two_stage")
    tables["about"] = tables["about"][~tables["about"]["key"].isin(["table", "figure"])]
    shutil.copytree(RESULTS / "validation", tmp_path / "validation")
    monkeypatch.setitem(SECTIONS, "validation", SECTIONS["validation"]._replace(build=fail))
    monkeypatch.setitem(SECTIONS, "two_stage", SECTIONS["two_stage"]._replace(build=lambda _: (tables, {})))
    with pytest.raises(CosimError, match="validation"):
        results(["validation", "two_stage"], out=tmp_path, force=True)
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert "claimed bounds hold" not in page and two_stage.summary(tables)[0] in page
