import os
import pickle
import sys
from pathlib import Path
from typing import Annotated

import pytest

from cosim import InputError
from cosim.plugins import FilePlugin, Plugin, anchored, plugins_in
from cosim.settings import Settings, parse_settings

GAIN = "from helper import gain\nclass C:\n    def step(self):\n        return gain()\n"


class Stack(Settings):
    curve: FilePlugin | None = None


class Site(Settings):
    model: Annotated[str, Plugin] = Plugin("noisy")
    terms: tuple[Plugin, ...] = ()
    stack: Stack = Stack()


def write(folder, **files):
    folder.mkdir(exist_ok=True, parents=True)
    for name, text in files.items():
        (folder / f"{name}.py").write_text(text)
        os.utime(folder / f"{name}.py", (1e9, 1e9))
    return Plugin(f"{folder / 'my.py'}:C")


def test_an_edit_of_a_neighbour_shows_although_size_and_time_are_the_same(tmp_path):
    for gain in (10, 20):
        plugin = write(tmp_path, my=GAIN, helper=f"def gain(): return {gain}")
        assert plugin.load("controller", "step()").step() == gain
    assert str(tmp_path) not in sys.path


def test_each_folder_has_its_own_neighbours_also_for_a_late_import(tmp_path):
    late = "class C:\n    def step(self):\n        from parts.helper import gain\n        return gain\n"
    for gain in (1, 2):
        write(tmp_path / str(gain) / "parts", helper=f"gain = {gain}")
        assert write(tmp_path / str(gain), my=late).load("controller", "step()").step() == gain


def test_a_file_in_a_package_imports_relatively(tmp_path):
    write(tmp_path / "lab", __init__="", helper="def gain(): return 7")
    plugin = write(tmp_path / "lab" / "mpc", __init__="", my=GAIN.replace("helper", "..helper"))
    assert plugin.load("controller", "step()").step() == 7


def test_a_file_hides_no_library(tmp_path):
    (tmp_path / "numpy.py").write_text("import numpy\ndef f(): return numpy.sqrt(4)")
    assert Plugin(f"{tmp_path / 'numpy.py'}:f").load("curve", function="f()")() == 2


def test_a_wrong_kind_is_told_what_is_expected(tmp_path):
    with pytest.raises(
        InputError, match=r"type int. Expected is an object with at\(kw\), or a function f\(kw\)"
    ):
        write(tmp_path, my="C = 3").load("curve", "at(kw)", function="f(kw)")


def test_files_are_anchored_and_found_by_their_type():
    given = {"model": "noisy", "terms": ["a.py:A", "ramp"], "stack": {"curve": "data/c.csv"}}
    folder = Path("/site").absolute()
    site = Site(**anchored(Site, given, folder))
    assert site.model == "noisy"
    assert anchored(Site, {"model": "f.py:F"}, folder)["model"].file == folder / "f.py"
    assert [(k, p.file) for k, p in plugins_in(site)] == [
        ("terms", folder / "a.py"),
        ("stack.curve", folder / "data/c.csv"),
    ]


def test_an_object_survives_a_dump_and_is_recorded_by_name():
    site = Site(model=Stack(), stack={"curve": abs})
    assert Site(**site.model_dump()).model.held is site.model.held
    assert site != Site(model=Stack(), stack={"curve": abs})
    assert pickle.loads(pickle.dumps(site)).stack.curve.held is abs
    assert site.model_dump(mode="json") == {"model": "<Stack>", "terms": [], "stack": {"curve": "<abs>"}}
    with pytest.raises(InputError, match=r"s\.toml: model: 3 is not a name"):
        parse_settings(Site, {"model": 3}, "s.toml")
