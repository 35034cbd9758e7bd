import pytest

from experiments.output.style import figure, save_figure


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_the_same_figure_gives_the_same_bytes(tmp_path, suffix, start):
    for name in "ab":
        drawn = figure()
        drawn.axes[0].plot([1, 3, 2])
        save_figure(drawn, tmp_path / f"{name}.{suffix}")
    first, second = (path.read_bytes() for path in tmp_path.iterdir())
    assert first.startswith(start)
    assert first == second
