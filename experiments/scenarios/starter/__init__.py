"""The files that `cosim init` writes for a new user."""

from importlib.resources import files
from pathlib import Path

from cosim.data import TYPICAL_DAYS, ProfileSettings, load_profiles
from cosim.errors import InputError
from cosim.files import replacing

SCENARIO, DATA, CONTROLLER = "scenario.toml", "site.csv", "my_controller.py"
_DAYS = 3


def _sample_data() -> str:
    table = load_profiles(ProfileSettings(), TYPICAL_DAYS["spring"], _DAYS).to_frame().round(3) + 0.0
    return table.to_csv(date_format="%Y-%m-%d %H:%M", float_format="%g", lineterminator="\n")


def write_starter(folder: Path) -> list[Path]:
    """Write all three files, or none if one of their names is taken."""
    paths = [folder / name for name in (SCENARIO, DATA, CONTROLLER)]
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file; give a folder")
        if taken := [path.name for path in paths if path.exists() or path.is_symlink()]:
            raise InputError(
                f"{folder}: it already holds {', '.join(taken)}, so nothing was written. "
                "Give another folder, as in: cosim init my-study"
            )
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot write here: {error.strerror}") from None
    packaged = files(__package__)
    contents = (
        (packaged / SCENARIO).read_bytes(),
        _sample_data().encode(),
        (packaged / CONTROLLER).read_bytes(),
    )
    for path, content in zip(paths, contents, strict=True):
        with replacing(path, force=False) as draft:
            draft.write_bytes(content)
    return paths
