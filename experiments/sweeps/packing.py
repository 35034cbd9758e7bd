"""Users' objects as bytes, with their classes and functions as they stand in memory."""

import functools
import io
import marshal
import pickle
import secrets
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import PurePath
from types import CodeType, FunctionType
from typing import Any, NamedTuple
from weakref import WeakSet

import cloudpickle

from cosim.importing import users_modules
from cosim.installed import is_installed
from experiments.sweeps.fingerprint import file_digest
from experiments.sweeps.named_files import Words

_CACHED = type(functools.cache(len))
_BOOKKEEPING = ("__dict__", "__weakref__", "__annotations__", "__slotnames__", "__firstlineno__", "_abc_impl")
_sent: WeakSet[type] = WeakSet()  # the classes that this process has packed


class Packed(NamedTuple):
    content: bytes
    digest: str  # the same in every process, or else a run is made again
    words: Words


def _home(thing: Any) -> str | None:
    """The file that a class or function is imported from; None if it is the user's."""
    name = str(getattr(thing, "__module__", None) or "builtins")
    if name == "__main__" or name not in sys.modules or "<locals>" in getattr(thing, "__qualname__", ""):
        return None
    file = getattr(sys.modules[name], "__file__", None)
    if file is None:
        return "" if name.partition(".")[0] in sys.stdlib_module_names else None
    return file if is_installed(file) else None


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):  # with the file's name, which messages cite
            return marshal.loads, (marshal.dumps(thing),)
        if isinstance(thing, _CACHED) and _home(thing) is None:  # it would go by its name alone
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if isinstance(thing, functools.cached_property):
            return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
        return super().reducer_override(thing)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class _Describer(_Pickler):
    """Writes what decides an object's behaviour, without what differs from one process to the next."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.words, self.classes, self.homes = Words(set(), set()), list[type](), set[str]()

    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, str | PurePath):
            self.words.texts.add(str(thing))
        elif isinstance(thing, CodeType):
            self.words.names.update(thing.co_names)
            return thing.co_code, [
                getattr(thing, f"co_{part}")
                for part in ("consts", "names", "varnames", "freevars", "argcount", "flags", "exceptiontable")
            ]
        elif type(thing) in (set, frozenset) and all(type(item) is str for item in thing):
            return type(thing).__name__, sorted(thing)
        elif isinstance(thing, type | FunctionType) and (home := _home(thing)) is not None:
            self.homes.add(home)
        elif isinstance(thing, type):
            if thing in self.classes:
                return self.classes.index(thing)
            self.classes.append(thing)
            members = {name: value for name, value in vars(thing).items() if name not in _BOOKKEEPING}
            return thing.__name__, type(thing), thing.__bases__, members
        return None


@contextmanager
def _by_value(packages: Collection[str]) -> Iterator[None]:
    modules = users_modules() | {name: sys.modules[name] for name in packages}
    added = [modules[name] for name in modules.keys() - cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def pack(thing: Any, packages: Collection[str] = ()) -> Packed:
    """Libraries go by name, but for `packages`. Raises whatever pickling does."""
    describer = _Describer(description := io.BytesIO())
    with _by_value(packages):
        try:
            describer.dump(thing)
            description.write(str([file_digest(home) for home in sorted(describer.homes)]).encode())
        except Exception:
            description.write(secrets.token_bytes())
        _Pickler(content := io.BytesIO()).dump((describer.classes, thing))
    _sent.update(describer.classes)
    return Packed(content.getvalue(), sha256(description.getvalue()).hexdigest(), describer.words)


@contextmanager
def unpacked(content: bytes) -> Iterator[Any]:
    """A copy. cloudpickle loads a class into the one that is here already, so that is put back afterwards."""
    before = {kind: dict(vars(kind)) for kind in _sent}
    try:
        classes, thing = pickle.loads(content)
        before = {kind: dict(vars(kind)) for kind in classes} | before
        yield thing
    finally:
        for kind, members in before.items():
            for name in vars(kind).keys() - members.keys():
                type.__delattr__(kind, name)
            for name, value in members.items():
                if vars(kind).get(name, before) is not value:
                    type.__setattr__(kind, name, value)
