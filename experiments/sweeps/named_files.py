"""The modules and data files that a user's code names, whether or not it comes to open them."""

import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from cosim.installed import is_installed

_LONGEST_PATH = 1000


class Words(NamedTuple):
    names: set[str]  # any of which may be a module
    texts: set[str]  # any of which may be a file, a folder or an environment variable

    def add_code(self, constant: object) -> None:
        if isinstance(constant, CodeType):
            self.names.update(constant.co_names)
            self.add_code(constant.co_consts)
        elif isinstance(constant, tuple | frozenset):
            for each in constant:
                self.add_code(each)
        elif isinstance(constant, str):
            self.texts.add(constant)


def is_code(path: str) -> bool:
    return path.lower().endswith(".py")


def named_files(files: Iterable[str], folders: Collection[str], words: Words) -> set[str]:
    """`files`, and all that they and `words` name in `folders`, in turn. Their words join `words`."""
    found, places, read = set(files), set(folders), set[str]()
    while True:
        for file in set(filter(is_code, found)) - read:
            read.add(file)
            with suppress(OSError, SyntaxError, ValueError):  # the import says so, if it comes to one
                words.add_code(compile(Path(file).read_bytes(), file, "exec"))
        parts = {part for name in words.names for part in name.split(".")} | {"__init__"}
        # An object's texts include the path of the script that made it, which decides nothing.
        texts = {text for text in words.texts if len(text) < _LONGEST_PATH and not is_code(text)}
        paths = {os.path.expanduser(text) for text in texts if "/" in text or "\\" in text}  # noqa: PTH111
        count = len(found) + len(places)
        for place in list(places):
            with suppress(OSError):
                listed = set(os.listdir(place))  # noqa: PTH208
                named = listed & (texts | parts | {f"{part}.py" for part in parts})
                named |= {name for name in listed if name.endswith((".so", ".pyd")) and _stem(name) in parts}
                for name in named | (paths if place in folders else set()):
                    _add(Path(place, name), found, places)
        if count == len(found) + len(places):
            return found


def _stem(name: str) -> str:
    return name.partition(".")[0]


def _add(path: Path, files: set[str], places: set[str]) -> None:
    with suppress(OSError, ValueError):
        if (path.is_file() or path.is_dir()) and is_users_file(real := os.path.realpath(path)):
            (files if path.is_file() else places).add(real)


def is_users_file(path: str) -> bool:
    system = path.startswith(("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", "/usr/lib"))
    return not (system or path.endswith(".pyc") or "zoneinfo" in Path(path).parts or is_installed(path))
