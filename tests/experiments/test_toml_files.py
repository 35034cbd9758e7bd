import pytest

from cosim.errors import InputError
from experiments import load_scenario
from experiments.scenarios.toml_files import parse_assignments, read_toml


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("price = 0,30", "decimal point"),
        ("name = “site”", "curly quotes"),
        ("days =\u00a01", "non-breaking"),
        ('file = "C:\\Users"', "Windows path"),
    ],
)
def test_the_hint_is_about_the_faulty_line(tmp_path, line, hint):
    path = tmp_path / "site.toml"
    path.write_text(f"# The “main” site\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"line 2.*{hint}"):
        read_toml(path)


def test_a_windows_path_works_in_changes_as_in_a_scenario(tmp_path):
    scenario = load_scenario("summer", {"profiles.file": f"{tmp_path}\\data\\site.csv"})
    assert scenario.settings.profiles.file == tmp_path / "data" / "site.csv"


ABSURD = {
    "a key of 2,000 parts": ("a" + ".a" * 2000, "1", "parts|deeply"),
    "a key of 300,000 parts": ("a" + ".a" * 300_000, "1", "parts|deeply"),
    "a quoted key of many parts": ('"a' + ".a" * 2000 + '"', "1", "deeply"),
    "a long key": ("k" * 5000, "1", "unknown key"),
    "5,000 digits": ("seed", "9" * 5000, "too large"),
    "400 digits": ("profiles.load_kw", "9" * 400, "too large"),
    "hexadecimal": ("days", "0x" + "f" * 5000, "too large"),
    "a NUL in a path": ("controller.name", '"a\\u0000.py:B"', "NUL"),
    "deep lists": ("days", "[" * 200 + "]" * 200, "deeply"),
    "deeper lists": ("days", "[" * 5000 + "]" * 5000, "deeply"),
    "a long value": ("days", '"' + "x" * 5000 + '"', "integer"),
}


@pytest.mark.parametrize(("key", "value", "cause"), ABSURD.values(), ids=ABSURD)
def test_absurd_keys_and_values_get_a_short_refusal(tmp_path, key, value, cause):
    path = tmp_path / "site.toml"
    path.write_text(f"{key} = {value}\n")
    for load in (
        lambda: load_scenario(path),
        lambda: load_scenario("summer", parse_assignments([f"{key}={value}"])),
    ):
        with pytest.raises(InputError, match=cause) as error:
            load()
        assert len(str(error.value)) < 300 + len(str(path))


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("plant.battery.capacity", "Did you mean 'capacity_kwh'"),
        ("sede", "Did you mean 'seed'"),
        ("profiles.pv_peak_kw", "elsewhere: profiles.weather.pv_peak_kw."),
        ("plant.electrolyzer.efficiency", "Did you mean 'rated_kwh_kg'"),
        ("plant.electrolyzer.power_kw", "Did you mean 'rated_kw'"),
        ("plant.tank.pressure_bar", "Did you mean 'rated_mpa'"),
        ("plant.compressor.pressure_bar", "Choose from: max_kw"),
        ("plant.pv.peak_kw", "Did you mean 'profiles.pv_kw'"),
        ("costs.days", "elsewhere: days"),
        ("plant.electrolyzer.colour", "page of settings"),
        ("costs.battery_size", "page of settings"),
        ("profiles.weather.files_dir", "Choose from: file, pv_peak_kw"),
    ],
)
def test_an_unknown_key_gets_advice_that_fits(key, advice):
    with pytest.raises(InputError, match=advice):
        load_scenario("summer", {key: 1})
