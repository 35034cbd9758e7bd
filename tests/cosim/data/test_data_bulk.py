"""Long plain files take a faster way, which must read as the careful one does."""

import numpy as np
import pytest

from cosim.data import read_profiles
from cosim.data.formats import open_table
from cosim.errors import InputError

CELLS = [f"{row}.25" for row in range(2000)]


@pytest.mark.parametrize("decimals", [0, 2, 7, 14])
def test_plain_numbers_are_exactly_what_float_gives(series, decimals):
    random = np.random.default_rng(0)
    values = random.uniform(-1, 1, 2000) * 10.0 ** random.integers(0, 6, 2000)
    cells = [f"{value:.{random.integers(decimals + 1)}f}" for value in values]
    assert read_profiles(series("price_buy", cells)).columns["price_buy"].tolist() == list(map(float, cells))


@pytest.mark.parametrize(
    "middle", [[], [""], [","], ["# comment"], ["time,load_kw"], ["2024-01-01 00:00, 5"]]
)
def test_quotation_marks_which_force_the_careful_way_change_nothing(series, write, middle, monkeypatch):
    monkeypatch.setattr("cosim.data.delimited._BLOCK_CHARS", 20_000)
    header, *rows = series("load_kw", CELLS).read_text().splitlines()
    lines = [header, *rows[:1000], *middle, *rows[1000:], "Total,5"]
    fast, careful = (open_table(write([title, *lines])) for title in ("Meter", '"Meter"'))
    assert (fast.columns, fast.notes) == (careful.columns, careful.notes)
    assert fast.lines.tolist() == careful.lines.tolist()


@pytest.mark.parametrize(("cell", "cause"), [("1,5", "3 fields"), ("1-5", "not a number")])
def test_a_fault_in_the_middle_names_its_line(series, cell, cause):
    with pytest.raises(InputError, match=f"line 1002.*{cause}"):
        read_profiles(series("load_kw", [*CELLS[:1000], cell, *CELLS[1001:]]))


def test_a_last_number_that_may_be_cut_off_is_noted(series, write):
    text = series("load_kw", [1234.5] * 6).read_text()
    assert "line 7 ends in '12'" in read_profiles(write(text[:-5])).notes[0]
    assert "cut off" not in " ".join(read_profiles(write(text[:-1])).notes)
