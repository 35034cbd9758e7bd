import pandas as pd
import pytest

from experiments.output import fonts
from experiments.output.style import figure, save_figure
from experiments.reports.estimates import error_bars
from experiments.study.charts import dots
from experiments.study.statistics import Estimate


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_the_same_figure_gives_the_same_bytes(tmp_path, suffix, start):
    for name in "ab":
        drawn = figure()
        drawn.axes[0].plot([1, 3, 2])
        save_figure(drawn, tmp_path / f"{name}.{suffix}")
    first, second = (path.read_bytes() for path in tmp_path.iterdir())
    assert first.startswith(start)
    assert first == second


def test_a_character_that_the_usual_font_lacks_is_taken_from_another(recwarn, capsys, tmp_path):
    drawn = figure()
    drawn.axes[0].set_yticks([0], ["site \N{HIRAGANA LETTER NO}"])  # STIX, which matplotlib ships, has it
    assert fonts.add_fonts(drawn)
    drawn.savefig(tmp_path / "a.png")
    assert not recwarn.list and not capsys.readouterr().err


def test_characters_that_no_font_has_get_one_warning(recwarn, capsys, tmp_path, monkeypatch):
    usual = [font for font in fonts._installed() if font.name == "DejaVu Sans"]
    monkeypatch.setattr(fonts, "_installed", lambda: usual)
    fonts._say_once.cache_clear()
    for suffix in ("png", "pdf"):
        drawn = figure()
        drawn.axes[0].set_title("园区微网")
        save_figure(drawn, tmp_path / f"a.{suffix}")
    assert capsys.readouterr().err.count("no installed font") == 1 and not recwarn.list


@pytest.mark.parametrize(
    ("row", "lowest"),
    [({"kpi": "unserved_heat_kwh"}, 0), ({"kpi": "cost_grid"}, -3), ({"kpi": "starts", "change": "a"}, -3)],
)
def test_a_whisker_stops_at_zero_where_the_quantity_does(row, lowest):
    axes = figure().axes[0]
    dots(axes, ["a"], {"b": pd.DataFrame([row | {"mean": 1.0, "low": -3.0, "high": 5.0}])})
    assert axes.collections[0].get_segments()[0][:, 0].tolist() == [lowest, 5]
    bars = error_bars([Estimate(1.0, -3.0, 5.0)], floor=None if lowest else 0)
    assert (bars["arrayminus"], bars["array"]) == ([1 - lowest], [4])
