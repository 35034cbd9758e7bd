import subprocess
import sys

import pandas as pd
import pytest

from tests.helpers import office


def test_the_plain_way_solves_the_same_problem(tmp_path):
    """Checks what the benchmark compares, not how long it takes."""
    office().to_frame().iloc[16:18].to_csv(tmp_path / "site.csv")
    arguments = ["--profiles", "site.csv", "--repeats", "1", "--out", "times.csv"]
    subprocess.run([sys.executable, "-m", "experiments.benchmark", *arguments], cwd=tmp_path, check=True)
    table = pd.read_csv(tmp_path / "times.csv", index_col="job")
    assert table["windows_to_solver"].to_dict() == {"ours": 0, "plain way": 8}
    assert table["operating_cost"]["plain way"] == pytest.approx(table["operating_cost"]["ours"], rel=1e-3)
