import json
import shutil
import threading
from pathlib import Path

import pytest

from cosim import Command, load_run
from cosim.errors import InputError
from experiments import Case, RunsFailed, read_results, run_cases
from experiments.sweeps import dispatch, fingerprint, read_manifest
from experiments.sweeps.folder import open_folder


def cases(scenario, seeds=2, controller=None):
    return [Case({"seed": seed}, scenario.with_changes({"seed": seed}), controller) for seed in range(seeds)]


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


def test_a_second_go_makes_only_what_is_missing(site):
    first = run_cases(cases(site), out="out")
    stamps = {path: path.stat().st_mtime_ns for path in Path("out/runs").iterdir()}
    second = run_cases(cases(site, 3), out="out", reduce=lambda run: run.seed)
    assert second.attrs == {"runs": 3, "reused": 2}
    assert list(second["reduced"]) == [0, 1, 2]
    assert second.drop(columns="reduced").iloc[:2].equals(first)
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in stamps.items())


def test_identical_cases_are_one_run_and_reduce_can_return_it(site):
    table = run_cases([Case({"copy": n}, site) for n in range(3)], reduce=lambda run: run)
    assert table.attrs["runs"] == 1 and len(table) == 3
    direct = site.run()
    assert table["reduced"][2].plant.equals(direct.plant)
    assert table["reduced"][2].scenario == direct.scenario


@pytest.mark.parametrize(
    ("path", "old", "new"), [("site.csv", ",100,", ",110,"), ("my.py", "EXTRA_KW = 0", "EXTRA_KW = 10")]
)
def test_changed_data_or_controller_source_is_run_again(site, path, old, new):
    before = run_cases(cases(site, 1), out="out")["cost_grid"][0]
    edit(path, old, new)
    assert run_cases(cases(site, 1), out="out")["cost_grid"][0] == pytest.approx(before + 10 * 4 * 0.5)
    assert len(list(Path("out/runs").iterdir())) == 2


@pytest.mark.parametrize("place", ["EXTRA_KW = 0", "        return Command(boiler_kw=forecast"])
def test_a_change_in_a_module_that_the_controller_imports_is_run_again(site, monkeypatch, place):
    monkeypatch.syspath_prepend(Path.cwd())
    edit("my.py", place, place.replace(place.lstrip(), f"import site_tuning; {place.lstrip()}"))
    edit("my.py", "+ EXTRA_KW", "+ site_tuning.extra_kw()")
    costs = []
    for extra_kw in (0, 10):
        Path("site_tuning.py").write_text(f"def extra_kw():\n    return {extra_kw}")
        costs.append(run_cases(cases(site, 1), out="out")["cost_grid"][0])
    assert costs[1] - costs[0] == pytest.approx(20)


def test_changed_product_code_is_run_again(site, monkeypatch):
    sources = fingerprint._sources()
    assert {"cosim/kpis.py", "plants/laws/pem.py", "controllers/tracking.py"} <= sources.keys()
    run_cases(cases(site, 1), out="out")
    Path("kpis.py").write_text(sources["cosim/kpis.py"].read_text() + "\nEDITED = 1")
    monkeypatch.setattr(fingerprint, "_sources", lambda: sources | {"cosim/kpis.py": Path("kpis.py")})
    monkeypatch.setattr(fingerprint, "installation", fingerprint.installation.__wrapped__)
    monkeypatch.setattr("experiments.sweeps.agenda.product_digest", fingerprint.product_digest.__wrapped__)
    assert run_cases(cases(site, 1), out="out").attrs["reused"] == 0


def test_each_run_gets_a_fresh_copy_of_an_object_and_its_state_is_in_the_key(site):
    class Counting:
        steps = 0

        def __init__(self, first_kw):
            self.first_kw = first_kw

        def step(self, observation, forecast):
            type(self).steps += 1
            return Command(boiler_kw=self.first_kw + type(self).steps)

    own_step = Counting.step
    for first_kw, reused in ((0, 0), (0, 2), (5, 0)):
        table = run_cases(
            cases(site, 2, Counting(first_kw)),
            out="out",
            reduce=lambda run: run.commands["boiler_kw"].iloc[0],
        )
        assert (list(table["reduced"]), table.attrs["reused"]) == ([first_kw + 1] * 2, reused)
    assert Counting.steps == 0 and Counting.step is own_step


def test_a_controller_that_cannot_be_pickled_travels_as_source_or_is_refused(site):
    edit(
        "my.py",
        "class Boiler(Controller):",
        "class Boiler(Controller):\n    lock = __import__('threading').Lock()",
    )
    assert run_cases(cases(site, 1))["cost_grid"][0] == site.run().kpis["cost_grid"]

    class Locked:
        lock = threading.Lock()

        def step(self, observation, forecast):
            return Command()

    with pytest.raises(InputError, match="Locked cannot be copied"):
        run_cases(cases(site, 1, Locked()))


def test_a_damaged_run_is_set_aside_and_made_again(site):
    first = run_cases(cases(site, 3), out="out")
    cut, flipped, _ = (Path("out", name) for name in first["file"])
    cut.write_bytes(cut.read_bytes()[:1000])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    second = run_cases(cases(site, 3), out="out")
    assert second.attrs["reused"] == 1 and second.equals(first)
    assert load_run(cut).kpis["cost_grid"] == first["cost_grid"][0]
    assert bytes(content) in [path.read_bytes() for path in Path("out/runs").glob("*.kept-*")]


def test_nothing_of_the_users_is_lost(site):
    run_cases(cases(site), out=".")
    Path("kpis.csv").write_text("my notes")
    Path("runs/mine.h5").write_text("mine")
    Path("manifest.json").write_text("{")
    run_cases(cases(site, 1), out=".")
    assert [path.read_text() for path in Path().glob("kpis.kept-*.csv")] == ["my notes"]
    assert len(list(Path("runs").iterdir())) == 3 and len(read_results(".")) == 1

    Path("theirs").mkdir()
    Path("theirs/kpis.csv").write_text("theirs")
    with pytest.raises(InputError, match="no sweep wrote"):
        run_cases(cases(site), out="theirs")
    assert [path.read_text() for path in Path("theirs").iterdir()] == ["theirs"]


def test_a_folder_in_use_of_another_kind_or_of_a_newer_format_is_refused(site):
    with open_folder("out", "sweep"), pytest.raises(InputError, match="another sweep is writing"):
        run_cases(cases(site), out="out")
    run_cases(cases(site, 1), out="out")
    manifest = read_manifest("out")
    for change, message in (({"kind": "comparison"}, "another kind"), ({"format_version": 2}, "Upgrade")):
        Path("out/manifest.json").write_text(json.dumps(manifest | change))
        with pytest.raises(InputError, match=message):
            run_cases(cases(site), out="out")


def test_failures_raise_after_the_rest_have_run(site):
    with pytest.raises(RunsFailed, match="ZeroDivisionError") as caught:
        run_cases([Case({}, site, "my.py:Raises"), Case({}, site)])
    assert list(caught.value.table["status"]) == ["failed", "complete"]


def test_text_labels_survive_the_csv_and_cannot_become_formulas(site):
    names = ["=1+1", "007", "NA", "光伏"]
    run_cases([Case({"name": name}, site) for name in names], out="out")
    assert list(read_results("out")["name"]) == names
    assert Path("out/kpis.csv").read_text("utf-8").splitlines()[1].startswith("'=1+1,")


@pytest.mark.parametrize("checksums", [True, False])
def test_a_table_that_is_cut_in_its_last_row_is_refused(site, checksums):
    run_cases(cases(site), out="out")
    whole = Path("out/kpis.csv").read_bytes()
    if not checksums:
        Path("out/.cosim-checksums").unlink()
    Path("out/kpis.csv").write_bytes(whole.replace(b"\n", b"\r\n"))
    assert len(read_results("out")) == 2
    for content in (whole[:-200], whole[:-3], *[whole.replace(b",0.0,", b",9.0,", 1)] * checksums):
        Path("out/kpis.csv").write_bytes(content)
        with pytest.raises(InputError, match=r"kpis\.csv: missing or damaged"):
            read_results("out")


def test_a_kpi_that_a_run_lacks_is_nan(site, monkeypatch):
    def by_seed(task, perform=dispatch.perform):
        outcome = perform(task)
        return outcome._replace(kpis=outcome.kpis | extra.pop(0))

    extra = [{}, {"turbine_starts": 3}, {"sold_kg": 1.5}]
    monkeypatch.setattr(dispatch, "perform", by_seed)
    table = run_cases(cases(site, 3), out="out")
    assert table[["turbine_starts", "sold_kg"]].fillna(-1).to_numpy().tolist() == [
        [-1, -1],
        [3, -1],
        [-1, 1.5],
    ]
    assert read_results("out").equals(table)


def test_a_folder_of_format_1_opens(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "old")
    table = read_results(folder)
    assert read_manifest(folder)["kind"] == "sweep"
    assert list(table["status"]) == ["complete", "failed"]
    assert table["cost_grid"][0] == pytest.approx(table["grid_import_kwh"][0] * 0.5)
    (folder / "kpis.csv").write_text((folder / "kpis.csv").read_text().splitlines()[0])
    with pytest.raises(InputError, match="0 rows of 2"):
        read_results(folder)
