"""Packs users' controllers and functions so that a worker needs none of their files."""

import dis
import io
import marshal
import pickle
import site
import sys
import sysconfig
import tempfile
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, Literal, NamedTuple

import cloudpickle

from controllers import ControllerSettings, make_controller
from controllers.registry import split_file_name
from cosim.errors import InputError
from cosim.guard import controller_name
from experiments.sweeps.fingerprint import PRODUCT, digest


class Parcel(NamedTuple):
    form: Literal["name", "pickle", "source"]
    content: bytes
    digest: str


@cache
def _library_folders() -> tuple[Path, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    return tuple(Path(folder) for folder in (*folders, *site.getsitepackages(), site.getusersitepackages()))


def _installed(path: Path) -> bool:
    # A .pth file or PYTHONPATH can bring in the libraries of another environment.
    return "site-packages" in path.parts or any(path.is_relative_to(each) for each in _library_folders())


def _package_digests(name: str) -> list[str]:
    """Of a top-level module or package, without importing it. Of an installed one, only its first file."""
    try:
        spec = find_spec(name) if name not in PRODUCT else None
    except (ImportError, ValueError):
        return []
    files = {Path(spec.origin)} if spec and spec.origin and spec.origin.endswith(".py") else set()
    for folder in map(Path, (spec and spec.submodule_search_locations) or ()):
        files |= set() if _installed(folder) else set(folder.rglob("*.py"))
    return [sha256(path.read_bytes()).hexdigest() for path in sorted(files) if path.is_file()]


def _package(thing: Any) -> str:
    return type(thing).__module__.partition(".")[0]


def _file_digest(module: ModuleType | None) -> str | None:
    try:
        return sha256(Path(getattr(module, "__file__", None) or "").read_bytes()).hexdigest()
    except OSError:
        return None


class _Packer(cloudpickle.Pickler):
    """Pickles the user's own code by value, and notes the version of the libraries that it refers to."""

    def __init__(self, file: io.BytesIO, own_packages: Collection[str]) -> None:
        super().__init__(file)
        self._own_packages, self._seen = own_packages, set[str]()
        self.registered: list[ModuleType] = []
        self.libraries: dict[str, Any] = {}

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):
            return self._reduce_code(thing)
        if isinstance(thing, ModuleType):
            self._meet(thing.__name__)
        elif isinstance(thing, type | FunctionType):
            self._meet(thing.__module__)
        reduced = super().reducer_override(thing)
        if isinstance(reduced, tuple) and getattr(reduced[0], "__name__", "").startswith("_make_skeleton_"):
            # With its random tracking id, a class would load as the one already in that process:
            # runs would share its state, and loading it here would rewrite the user's own class.
            *definition, _, extra = reduced[1]
            return (reduced[0], (*definition, None, extra), *reduced[2:])
        return reduced

    def _reduce_code(self, code: CodeType) -> Any:
        return marshal.loads, (marshal.dumps(code),)  # cloudpickle would drop the file name that errors cite

    def _meet(self, name: str) -> None:
        module, package = sys.modules.get(name), str(name).partition(".")[0]
        if name in self._seen or package in (*PRODUCT, "__main__") or not getattr(module, "__file__", None):
            return
        assert module and module.__file__
        self._seen.add(name)
        path = Path(module.__file__)
        if path.suffix.lower() != ".py" or (_installed(path) and package not in self._own_packages):
            version = str(getattr(sys.modules.get(package), "__version__", ""))
            self.libraries[name] = (version, _file_digest(module) if path.suffix == ".py" else None)
        elif name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self.registered.append(module)


class _Describer(_Packer):
    """Its output cannot be loaded, but is the same in every process."""

    def _reduce_code(self, code: CodeType) -> Any:
        for instruction in dis.get_instructions(code):  # what a function imports only when it is called
            if instruction.opname == "IMPORT_NAME" and (package := instruction.argval.partition(".")[0]):
                self.libraries[f"import {package}"] = _package_digests(package)
        return NotImplemented

    def persistent_id(self, thing: Any) -> Any:
        if type(thing) in (set, frozenset) and all(type(item) is str for item in thing):
            return repr(sorted(thing))  # the order of a set of strings differs between processes
        return None


def pack(thing: Any, own_packages: Collection[str] = ()) -> Parcel:
    def dump(kind: type[_Packer]) -> tuple[bytes, dict[str, Any]]:
        file = io.BytesIO()
        packer = kind(file, own_packages)
        try:
            packer.dump(thing)
        finally:
            for module in packer.registered:
                cloudpickle.unregister_pickle_by_value(module)
        return file.getvalue(), packer.libraries

    content, (description, libraries) = dump(_Packer)[0], dump(_Describer)
    pickle.loads(content)  # better to fail here than in every run
    return Parcel("pickle", content, digest(sha256(description).hexdigest(), libraries))


def pack_object(controller: Any) -> Parcel:
    try:
        return pack(controller)
    except Exception as error:
        raise InputError(
            f"controller {controller_name(controller)} cannot be copied for each run: {error}. "
            "Open files, locks and solvers in its start method, or name it as FILE.py:Class."
        ) from None


def pack_named(settings: ControllerSettings) -> Parcel:
    """Making it here refuses a bad name early, and takes along what its file imports and reads."""
    controller = make_controller(**settings.model_dump())
    in_file, package = split_file_name(settings.name), _package(controller)
    if package == "controllers" and not in_file and controller_name(controller) == settings.name:
        return Parcel("name", b"", "")
    with suppress(Exception):  # what cannot be pickled is made on the worker instead
        return pack(controller, () if package in sys.stdlib_module_names else (package,))
    if in_file:
        source = in_file[0].read_bytes()
        return Parcel("source", source, digest(sha256(source).hexdigest(), _imported(controller)))
    return Parcel("name", b"", digest(_imported(controller)))


def _imported(controller: Any) -> dict[str, str | None]:
    """Digests of the controller's package, and of the modules that its own module takes names from."""
    home, package = sys.modules.get(type(controller).__module__), _package(controller)
    names = {name for name in list(sys.modules) if name.partition(".")[0] == package}
    for value in vars(home).values() if home else ():
        names.add(value.__name__ if isinstance(value, ModuleType) else str(getattr(value, "__module__", "")))
    return {name: _file_digest(sys.modules.get(name)) for name in names}


def unpack(parcel: Parcel, settings: ControllerSettings) -> Any:
    """A fresh controller, which shares nothing with that of any other run."""
    if parcel.form == "pickle":
        return pickle.loads(parcel.content)
    if parcel.form == "source" and (in_file := split_file_name(settings.name)):
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, in_file[0].name)
            copy.write_bytes(parcel.content)
            return make_controller(f"{copy}:{in_file[1]}")
    return make_controller(**settings.model_dump())
