import subprocess
import sys
from graphlib import TopologicalSorter

import grimp
import pytest

import cosim
import experiments
from experiments.aliases import ALIASES


def test_no_module_is_in_an_import_circle():
    """Imports inside functions and for types count too."""
    graph = grimp.build_graph("cosim", "plants", "controllers", "experiments", cache_dir=None)
    imported = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imported).static_order())) == len(imported) > 100


@pytest.mark.parametrize(("alias", "home"), ALIASES.items())
def test_an_alias_is_the_module_itself(alias, home):
    assert __import__(alias, fromlist=["_"]) is __import__(home, fromlist=["_"])


@pytest.mark.parametrize("package", [cosim, experiments])
def test_tab_completion_lists_the_exported_names(package):
    assert [name for name in dir(package) if not name.startswith("_")] == sorted(package.__all__)


def script_beside(folder, own_file, code):
    (folder / own_file).parent.mkdir(exist_ok=True)
    (folder / own_file).write_text("MINE = 1\n")
    (folder / "script.py").write_text(code)
    return subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("own_file", ["controllers.py", "plants.py", "controllers/__init__.py"])
def test_a_users_file_that_hides_a_package_is_named(tmp_path, own_file):
    done = script_beside(tmp_path, own_file, "from experiments import load_scenario")
    hider, message = own_file.split("/")[0], done.stderr.splitlines()[-1]
    assert message.startswith(f"ImportError: {tmp_path / hider} hides the package")
    assert f"Rename it, for example to my_{hider}." in message


def test_a_script_that_needs_only_the_kernel_is_warned_and_runs(tmp_path):
    done = script_beside(tmp_path, "controllers.py", "import controllers, cosim; print(cosim.Command()[0])")
    assert done.stdout == "0.0\n"
    assert "hides the package `controllers`" in done.stderr
