"""Imports a user's file as Python would, with its neighbours, but afresh and never from bytecode."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, FrameType, ModuleType

from cosim.errors import InputError
from cosim.guard import guarded

PRODUCT = ("cosim", "plants", "controllers", "experiments")
_loaded: set[str] = set()  # the names that came from users' folders


class _Source(SourceFileLoader):
    """Bytecode is taken for fresh when size and second agree, which a quick edit can leave as they were."""

    def __init__(self, name: str, path: str, folders: list[str]) -> None:
        super().__init__(name, path)
        self.folders = folders

    def get_code(self, fullname: str) -> CodeType:
        try:
            return self.source_to_code(self.get_data(self.path), self.path)
        except (SyntaxError, ValueError) as error:
            raise InputError(f"{self.path}: not valid Python: {error}") from None


class _Neighbours:
    """Looks in a user's folder on behalf of that user's code alone, so it hides nothing from others."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        top = name.partition(".")[0]
        if top in PRODUCT or top in sys.stdlib_module_names or (path and top not in _loaded):
            return None
        frame: FrameType | None = sys._getframe()  # noqa: SLF001
        while frame and not isinstance(frame.f_globals.get("__loader__"), _Source):
            frame = frame.f_back
        if frame is None:
            return None
        folders = frame.f_globals["__loader__"].folders
        for folder in path or folders:  # a listing is cached too
            sys.path_importer_cache.pop(folder, None)
        spec = PathFinder.find_spec(name, path or folders)
        if spec is None or (spec.loader is None and not path and _found_elsewhere(name)):
            return None
        if spec.loader is None:  # a bare folder, which would otherwise follow sys.path
            spec.submodule_search_locations = list(spec.submodule_search_locations or ())
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Source(name, str(spec.origin), folders)
        _loaded.add(name)
        return spec


def _found_elsewhere(name: str) -> bool:
    return any(finder.find_spec(name, None) for finder in sys.meta_path if finder is not _Neighbours)


def forget() -> None:
    """Drop the modules that came from users' folders, so that no run inherits another's state."""
    while _loaded:
        sys.modules.pop(_loaded.pop(), None)


def _free(name: str, home: Path) -> bool:
    """Whether the file or package at `home` can have this name without hiding another."""
    if name in sys.modules or not name.isidentifier():
        return False
    spec = find_spec(name)
    return spec is None or Path(spec.origin or "").resolve() in (home, home / "__init__.py")


def _execute(name: str, path: Path, folders: list[str]) -> ModuleType:
    spec = spec_from_file_location(name, path, loader=(loader := _Source(name, str(path), folders)))
    assert spec
    sys.modules[name] = module = module_from_spec(spec)
    _loaded.add(name)
    code = loader.get_code(name)
    guarded(lambda: f"{path}, on import,", exec, code, vars(module))
    return module


def import_file(path: Path) -> ModuleType:
    """The module in `path`, run anew. A file inside a package is imported as a part of it."""
    if _Neighbours not in sys.meta_path:
        sys.meta_path.insert(0, _Neighbours)
    forget()
    home = path = path.resolve()
    while (home.parent / "__init__.py").is_file() and home.parent.name:
        home = home.parent
    if home == path or not _free(home.name, home):
        name = path.stem if _free(path.stem, path) else f"_cosim_{path.stem.replace('.', '_')}"
        return _execute(name, path, [str(path.parent)])
    folders, name = [str(path.parent), str(home.parent)], ""
    for part in (home.name, *path.relative_to(home).parts):
        name, place = (
            f"{name}.{part.removesuffix('.py')}".lstrip("."),
            home.parent.joinpath(*name.split("."), part),
        )
        if name not in sys.modules:
            _execute(name, place if place == path else place / "__init__.py", folders)
    return import_module(name)
