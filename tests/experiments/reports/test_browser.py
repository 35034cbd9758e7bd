"""The pages in headless Chromium."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cosim.profiles import seconds
from experiments import attribute_errors, load_scenario, report_figures, run_sweep, write_report

GRID = '[data-name="grid"]'


@contextmanager
def opened(browser, source, folder, width):
    """Fails on any message in the console and any request beyond the file itself."""
    path, trouble = folder / "report.html", []
    write_report(source, path)
    page = browser.new_page(viewport={"width": width, "height": 900}, timezone_id="America/Los_Angeles")
    page.set_default_timeout(120_000)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("request", lambda r: r.url.startswith((path.as_uri(), "data:")) or trouble.append(r.url))
    page.goto(path.as_uri())
    settle(page)
    assert all(page.eval_on_selector_all(".chart", "all => all.map(c => c.querySelector('.trace, .hm'))"))
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    clipped = "all => all.filter(box => box.scrollWidth > box.clientWidth).map(box => box.innerText)"
    assert not page.eval_on_selector_all(".scroll", clipped)
    yield page
    page.close()
    assert not trouble


def settle(page):
    page.wait_for_selector("body[aria-busy=false]")


def actual(page):
    return page.eval_on_selector(GRID, "c => c.data.find(trace => trace.name == 'Actual')")


def windows(page):
    script = "all => all.filter(c => c.data[0].x && c.data.at(-1).meta).map(c => c.layout.xaxis.range)"
    return page.eval_on_selector_all(".chart", script)


def point(page, share):
    page.locator(GRID).evaluate("c => c.scrollIntoView({block: 'center'})")
    box = page.locator(f"{GRID} .nsewdrag").bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def test_a_run_on_a_wide_screen_zooms_as_one(browser, summer, markup, tmp_path):
    run = replace(summer, scenario={**summer.scenario, "name": markup}, notes=[markup])
    with opened(browser, run, tmp_path, 1280) as page:
        assert page.inner_text("h1") == page.inner_text(".note") == markup
        assert_allclose(actual(page)["y"][:-1], summer.plant.grid_kw, rtol=1e-6, atol=1e-9)

        page.mouse.move(
            *point(page, (4 + 0.8) / 96)
        )  # late in the step, where the next one's corner is nearer
        readout = page.inner_text("#readout")
        assert "Thu 2023-07-20, 01:00 to 01:15" in readout
        shown_kw = float(readout.splitlines()[2].removesuffix(" kW").replace(",", ""))
        assert shown_kw == pytest.approx(summer.plant.grid_kw.iloc[4], rel=5e-4)

        page.mouse.move(*point(page, 0.25))
        page.mouse.down()
        page.mouse.move(*point(page, 0.5), steps=3)
        page.mouse.up()
        page.wait_for_selector("#whole:enabled")
        settle(page)
        shown = np.array(windows(page))
        assert len(shown) >= 16
        assert (shown == shown[0]).all()
        assert (shown[0] - seconds(summer.plant.index)[0]) / 3600 == pytest.approx((6, 12), abs=0.1)


def test_a_narrow_screen_merges_steps_and_shows_the_25_hour_day(browser, troubled, tmp_path):
    with opened(browser, troubled, tmp_path, 390) as page:
        assert "Means over 1 h" in page.inner_text("#resolution")
        hours_kw = troubled.plant.grid_kw.to_numpy().reshape(-1, 4)
        assert_allclose(actual(page)["y"][:-1], hours_kw.mean(axis=1), atol=1e-3)
        band = page.eval_on_selector(GRID, "c => c.data.slice(0, 2).map(trace => trace.y.slice(0, -1))")
        assert_allclose(band, [hours_kw.min(axis=1), hours_kw.max(axis=1)], atol=1e-3)
        assert page.text_content('[data-name="prices"] .ytitle') == "Price (<i>$/kWh)"

        page.fill("#date", "2023-10-29")
        page.wait_for_selector("#whole:enabled")
        settle(page)
        assert "Steps of 15 min" in page.inner_text("#resolution")
        assert_allclose(actual(page)["y"][:-1], troubled.plant.grid_kw["2023-10-29":"2023-10-29"], atol=1e-3)
        axis = page.eval_on_selector(GRID, "c => c.layout.xaxis")
        assert [text[:5] for text in axis["ticktext"]] == ["00:00", "12:00", "00:00"]
        assert list(np.diff(axis["tickvals"]) / 3600) == [13, 12]
        for hour, offset in ((2.6, "+02:00"), (3.6, "+01:00")):
            page.mouse.move(*point(page, hour / 25))
            assert f"02:30 UTC{offset} to 02:45" in page.inner_text("#readout")


def test_a_comparison_shows_a_name_as_it_was_written(browser, compared, markup, tmp_path):
    with opened(browser, compared[0], tmp_path, 390) as page:
        assert markup in page.locator("td").all_inner_texts()
        assert any(
            name.endswith("%{y} {{7*7}} &amp;") for name in page.locator(".legendtext").all_text_contents()
        )
        assert page.locator("#x").count() == 0


@pytest.mark.parametrize("kind", ["attribution", "sweep"])
def test_the_other_studies_draw_every_figure(browser, tmp_path, kind):
    folder, quick = tmp_path / kind, {"controller.name": "rule-based", "time.plant_step_s": 900}
    if kind == "attribution":
        attribute_errors(load_scenario("summer", quick), seeds=2, out=folder, workers=1)
    else:
        run_sweep({"set": quick, "vary": {"forecast.error_scale": [1, 2]}, "seeds": 2}, out=folder, workers=1)
    with opened(browser, folder, tmp_path, 1200) as page:
        assert page.locator(".chart").count() == len(report_figures(folder)) > 2
