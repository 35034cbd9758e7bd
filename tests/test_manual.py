"""The manual's commands and snippets run, and its lists are whole."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from experiments import load_scenario
from experiments.api_page import api_page, exported, members, own_doc
from experiments.kpis_page import kpis_page
from experiments.settings_page import settings_page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\s*)?```(\w+)\n(.*?)```", re.DOTALL)


def text(path):
    return path.read_text(encoding="utf-8")


def prose(page):
    return BLOCK.sub("", text(page))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(bash|python)", text(p))], ids=lambda p: p.stem
)
def test_a_pages_blocks_run_in_order(page, tmp_path):
    """A block that is given a file name is written to that file. A `sh` block is not run."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PYTHONPATH": str(ROOT)}
    for name, language, code in BLOCK.findall(text(page)):
        if named := re.match(r"# (\S+\.\w+)\n", code):
            name = named[1]
        if name:
            (tmp_path / name).write_text(code, encoding="utf-8")
        elif language in ("bash", "python"):
            command = ["bash", "-ec", code] if language == "bash" else [sys.executable, "-c", code]
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, f"{code}\n{done.stderr}"


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "results/README.md"], ids=lambda p: f"{p.parent.name}/{p.stem}"
)
def test_links_lead_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in text(PAGES[0])] == []


def test_the_settings_page_is_current():
    assert text(ROOT / "docs/settings.md") == settings_page()


def test_the_kpis_page_is_current():
    assert text(ROOT / "docs/kpis.md") == kpis_page()


def test_every_kpi_and_signal_is_documented():
    run, page = load_scenario().run("rule-based"), kpis_page()
    assert [name for name in (*run.kpis, *run.plant, *run.inputs) if f"`{name}`" not in page] == []


def test_the_api_page_is_current_and_every_name_on_it_is_explained():
    assert text(ROOT / "docs/api.md") == api_page()
    things = {name: thing for _, name, thing in exported() if callable(thing)}
    for name, kind in list(things.items()):
        if isinstance(kind, type):
            things |= {f"{name}.{key}": member for key, member in members(kind).items()}
    assert [name for name, thing in things.items() if not own_doc(thing)] == []
