"""The files that `cosim init` writes for a new user."""

from importlib.resources import files
from pathlib import Path

from cosim.data import TYPICAL_DAYS, ProfileSettings, load_profiles
from cosim.errors import InputError, suggest
from cosim.files import replacing
from experiments.scenarios.scenario import EXAMPLES

SCENARIO, DATA, CONTROLLER = "scenario.toml", "site.csv", "my_controller.py"
_DAYS = 3


def _sample_data() -> str:
    table = load_profiles(ProfileSettings(), TYPICAL_DAYS["spring"], _DAYS).to_frame().round(3) + 0.0
    return table.to_csv(date_format="%Y-%m-%d %H:%M", float_format="%g", lineterminator="\n")


def write_starter(folder: Path, example: str | None = None) -> list[Path]:
    """Write a scenario, its data if it is no example, and a controller; or nothing, if a name is taken."""
    if example is not None and example not in EXAMPLES:
        raise InputError(f"--example {example}: there is no such example. {suggest(example, EXAMPLES)}")
    packaged = files(__package__)
    contents = {SCENARIO: (EXAMPLES[example] if example else packaged / SCENARIO).read_bytes()}
    if not example:
        contents[DATA] = _sample_data().encode()
    contents[CONTROLLER] = (packaged / CONTROLLER).read_bytes()
    paths = [folder / name for name in contents]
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
    for path, content in zip(paths, contents.values(), strict=True):
        with replacing(path, force=False) as draft:
            draft.write_bytes(content)
    return paths
