"""Our packages have everyday names, so a user's file beside a script can hide one."""

import sys
from importlib.util import find_spec
from pathlib import Path

_SIBLINGS = ("plants", "controllers")


def hidden_siblings() -> str:
    """What hides a package of ours and what to do about it; empty if nothing does."""
    home, found = Path(__file__).resolve().parents[1], []
    for name in _SIBLINGS:
        spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
        if spec is None:
            continue
        folders = list(spec.submodule_search_locations or ())
        place = Path(folders[0] if folders else str(spec.origin))
        if place.resolve() != (home / name).resolve():
            found.append(
                f"{place} hides the package `{name}` of cies-cosim, because Python looks beside your script "
                f"first. Rename it, for example to my_{place.name}."
            )
    return " ".join(found)
