"""A program written against any release keeps working. Each JSON file here is one release's record."""

import json
from pathlib import Path

import pytest

from tests.released import surface

RELEASES = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}
every_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def broken_calls(old, new):
    """Why a call that fitted the `old` parameters might not fit the `new` ones."""
    positional = [p for p in old if " POSITIONAL" in p]
    names = {p.split()[0]: p for p in new}
    problems = [f"{p} moved" for p, q in zip(positional, new, strict=False) if p.split()[0] != q.split()[0]]
    for p in old:
        now = names.pop(p.split()[0], "")
        if now != p and ("=" in p or not now.startswith(p)):
            problems.append(f"{p} is now {now or 'gone'}")
    return problems + [f"{p} is required" for p in names.values() if "=" not in p and "VAR_" not in p]


def test_the_check_of_calls_tells_a_break_from_an_addition():
    old = ["a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD=1"]
    assert not broken_calls(old, [*old, "c KEYWORD_ONLY=None"])
    for new in (old[:1], old[::-1], [*old, "c KEYWORD_ONLY"], [old[0], "b POSITIONAL_OR_KEYWORD=2"]):
        assert broken_calls(old, new)


@every_release
def test_names_keep_their_signatures_types_and_lengths(release):
    problems = []
    for path, old in release["names"].items():
        thing = surface.find(path)
        new = surface.describe(thing)
        found = broken_calls(old.get("call", []), new.get("call", [])) if "call" in old else []
        if old.get("tuple") != new.get("tuple"):
            found.append("its fields differ")
        for name, kind in old.get("attributes", {}).items():
            now = new["attributes"].get(name, "gone")
            more_choices = kind.startswith("Literal[") and (
                now == "<class 'str'>" or all(word in now for word in kind[8:-1].split(", "))
            )
            if now != kind and not more_choices:
                found.append(f"{name} was {kind} and is {now}")
        for name, call in old.get("methods", {}).items():
            found += broken_calls(call, new["methods"].get(name, []))
        found += [f"{name} is gone" for name in old.get("properties", []) if not hasattr(thing, name)]
        problems += [f"{path}: {problem}" for problem in found]
    assert not problems


@every_release
def test_exported_names_are_still_exported(release):
    for path in release["names"]:
        package, _, name = path.rpartition(".")
        if package in surface.PACKAGES and name not in surface.STUDIES:
            assert name in __import__(package).__all__


@every_release
@pytest.mark.parametrize(
    ("part", "present"),
    [
        ("commands", surface.commands),
        ("settings", lambda: {"keys": surface.settings_keys()}),
        ("results", surface.result_names),
    ],
)
def test_flags_settings_signals_and_kpis_stay(release, part, present):
    now = present()
    assert not [(key, name) for key, names in release[part].items() for name in names if name not in now[key]]


@pytest.mark.parametrize("name", surface.ENTRY_POINTS)
def test_modules_still_run_with_their_flags(name):
    old = {flag for release in RELEASES.values() for flag in release["entry_points"].get(name, [])}
    assert old <= set(surface.entry_point_flags(name))
