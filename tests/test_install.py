"""The wheel works outside the checkout."""

import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("cosim", "plants", "controllers", "experiments")


def test_the_wheel_holds_every_file_and_runs(tmp_path):
    def call(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    source = tmp_path / "source"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    files = {path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", "source")
    (wheel,) = (tmp_path / "dist").iterdir()
    with zipfile.ZipFile(wheel) as archive:
        assert files | {f"{package}/py.typed" for package in PACKAGES} <= set(archive.namelist())

    # The new environment borrows this one's libraries, but not its editable install of the checkout.
    venv.create(tmp_path / "env")
    python, cosim = tmp_path / "env/bin/python", tmp_path / "env/bin/cosim"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel)
    libraries = Path(call(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))"))
    (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert call(python, "-c", "import plants; print(plants.__file__)").startswith(str(libraries))

    call(cosim, "init", "study")
    call(
        cosim,
        "run",
        "study/scenario.toml",
        "--days",
        "1",
        "--set",
        "plant.preset=physical",
        "--out",
        "run.h5",
    )
    call(cosim, "report", "run.h5", "--out", "run.html")
    assert "Operating cost" in (tmp_path / "run.html").read_text(encoding="utf-8")
