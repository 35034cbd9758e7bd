"""Imports a user's file as Python would, with its neighbours, but afresh and never from bytecode."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from itertools import chain
from pathlib import Path
from types import CodeType, FrameType, ModuleType

from cosim.errors import InputError
from cosim.guard import guarded
from cosim.installed import PRODUCT, is_installed

_loaded: set[str] = set()  # the names of users' modules that were imported through here
_searched: list[Sequence[str]] = []  # the folders of each `afresh` that is open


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
    """Finds modules on behalf of users' code alone, so a user's folder hides nothing from others."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        top = name.partition(".")[0]
        if top in PRODUCT or top in sys.stdlib_module_names or (path and top not in _loaded):
            return None
        frame: FrameType | None = sys._getframe()  # noqa: SLF001
        while frame and not isinstance(frame.f_globals.get("__loader__"), _Source):
            frame = frame.f_back
        if frame is None and not _searched:
            return None
        own = frame.f_globals["__loader__"].folders if frame else []
        folders = list(path or (*own, *chain(*_searched)))
        for folder in folders:  # a listing is cached too
            sys.path_importer_cache.pop(folder, None)
        spec = PathFinder.find_spec(name, folders)
        if not (spec and spec.loader) and not path:  # a bare folder gives way to a module anywhere
            others = (each.find_spec(name, None) for each in sys.meta_path if each is not _Neighbours)
            spec = next(filter(None, others), spec)
        if spec is None or not _is_users(spec):
            return spec
        if spec.loader is None:  # it would otherwise follow sys.path
            spec.submodule_search_locations = list(spec.submodule_search_locations or ())
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Source(name, str(spec.origin), own)
        _loaded.add(name)
        return spec


def _is_users(spec: ModuleSpec) -> bool:
    places = [spec.origin] if spec.has_location else list(spec.submodule_search_locations or ())
    return bool(places) and not isinstance(spec.loader, ExtensionFileLoader) and not is_installed(places[0])


def users_modules() -> dict[str, ModuleType]:
    """The imported modules that are neither Python's, a library's nor ours; the running script apart."""
    found: dict[str, ModuleType] = {}
    for name, module in sys.modules.copy().items():  # a finalizer or a thread may import meanwhile
        spec = vars(module).get("__spec__") if type(module) is ModuleType else None
        if isinstance(spec, ModuleSpec) and spec.name == name != "__main__":
            with suppress(KeyError):  # a bare folder whose parent is gone
                found |= {name: module} if _is_users(spec) else {}
    return found


def imported_by_caller() -> dict[str, ModuleType]:
    """Those of `users_modules` that the calling program imported itself, and may have changed since."""
    return {name: module for name, module in users_modules().items() if name not in _loaded}


def _begin() -> None:
    """Drop the modules that users' code imported, so that no run inherits another's state."""
    if _Neighbours not in sys.meta_path:
        sys.meta_path.insert(0, _Neighbours)
    while _loaded:
        sys.modules.pop(_loaded.pop(), None)


@contextmanager
def afresh(folders: Sequence[str]) -> Iterator[None]:
    """Meanwhile every module of the user's is imported from its source, as in a process just started."""
    _begin()
    hidden, path = {name: sys.modules.pop(name) for name in users_modules()}, list(sys.path)
    _searched.append(folders)
    try:
        yield
    finally:
        _searched.pop()
        for name in users_modules():
            del sys.modules[name]
        _begin()
        sys.modules.update(hidden)
        sys.path[:] = path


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
    _begin()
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
