import pickle

import pytest

from cosim.errors import InputError
from experiments import load_scenario

KEY = "plant.fuel_cell.parameters"


@pytest.fixture
def site(tmp_path, monkeypatch):
    folder = tmp_path / "site"
    folder.mkdir()
    stack = "[plant.fuel_cell]\ncells = 220\nmin_kw = 40\nthermal.heat_capacity_kj_k = 99\n"
    (folder / "stack.toml").write_text(stack)
    own = '[plant.fuel_cell]\nparameters = "stack.toml"\nmin_kw = 45\nthermal.starts_warm = false\n'
    (folder / "site.toml").write_text(own)
    monkeypatch.chdir(tmp_path)
    return folder / "site.toml"


def test_the_file_is_relative_to_the_scenario_whose_own_keys_win(site):
    stack = load_scenario(site).settings.plant.fuel_cell
    assert (stack.cells, stack.min_kw) == (220, 45)
    assert (stack.thermal.heat_capacity_kj_k, stack.thermal.starts_warm) == (99, False)


def test_the_values_are_inlined_and_outlive_the_file(site):
    scenario = load_scenario(site)
    site.with_name("stack.toml").unlink()
    later = pickle.loads(pickle.dumps(scenario)).with_changes({"plant.preset": "physical"})
    resolved = later.settings.model_dump(mode="json")["plant"]["fuel_cell"]
    assert (resolved["cells"], resolved["cathode"]) == (220, "air")
    assert "parameters" not in resolved


def test_another_file_replaces_the_first_whole_and_is_relative_to_the_working_folder(site, tmp_path):
    (tmp_path / "stack.toml").write_text("[plant.fuel_cell]\nmin_kw = 30\nmax_kw = 60\n")
    stack = load_scenario(site, {KEY: "stack.toml"}).settings.plant.fuel_cell
    assert (stack.cells, stack.min_kw, stack.max_kw) == (210, 45, 60)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "parameters: bad.toml"),
        ("cells = ", "bad.toml: not valid TOML"),
        ("[plant.electrolyzer]\ncells = 61", r"bad.toml: there is no table \[plant.fuel_cell\]"),
        ("[plant.fuel_cell]\n[plant.tank]\nz = 1.2", "'plant.tank' belongs in the scenario"),
        ("[plant.fuel_cell]\nparameters = 'bad.toml'", "belongs in the scenario"),
        ("[plant.fuel_cell]\ncels = 200", "bad.toml: unknown key .* Did you mean 'cells'"),
    ],
)
def test_a_bad_file_is_named(tmp_path, monkeypatch, text, message):
    monkeypatch.chdir(tmp_path)
    if text:
        (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario("summer", {KEY: "bad.toml"})


@pytest.mark.parametrize(("value", "message"), [(3, "name of a file"), ("curve.csv", "cosim fit")])
def test_what_is_no_parameter_file_is_refused(value, message):
    with pytest.raises(InputError, match=message):
        load_scenario("summer", {KEY: value})
