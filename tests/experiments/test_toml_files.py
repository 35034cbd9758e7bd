import pytest

from cosim.errors import InputError
from experiments import load_scenario
from experiments.scenarios.toml_files import read_toml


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
