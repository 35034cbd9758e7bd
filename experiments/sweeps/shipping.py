"""A parcel: all of the user's that a run needs. Its digest decides reuse, and it opens on any worker."""

import os
import sys
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from cosim.errors import InputError
from cosim.importing import afresh, imported_by_caller
from cosim.installed import is_installed
from cosim.plugins import Plugin, relocated
from experiments.sweeps.fingerprint import digest, file_digest, libraries_digest
from experiments.sweeps.named_files import Words, is_code, named_files
from experiments.sweeps.packing import Packed, pack, unpacked
from experiments.sweeps.watch import Seen, watching

_MOST_SENT_BYTES = 50_000_000  # of one file; it goes with every run


class File(NamedTuple):
    digest: str | None
    content: bytes | None


class Parcel(NamedTuple):
    objects: bytes
    modules: bytes  # those that the calling program imported itself, as they stand
    files: dict[str, File]  # by real path
    plugins: dict[str, str]  # the file of each
    folders: list[str]  # to import from
    cwd: str
    digest: str


def _file(path: str) -> File:
    with suppress(OSError):
        if Path(path).stat().st_size <= _MOST_SENT_BYTES and not Path(path).name.startswith("."):
            content = Path(path).read_bytes()
            return File(sha256(content).hexdigest(), content)
    return File(file_digest(path), None)


def _named_code(texts: Iterable[str]) -> Iterator[Plugin]:
    """An object may itself hold a `FILE.py:Name`."""
    for text in texts:
        if ".py:" in text.lower():
            with suppress(InputError):
                yield Plugin(text)


def _live_modules(names: Collection[str]) -> Packed:
    """A named file shares a module with the program that imported it first, as it does outside a sweep."""
    tops, imported, live = {name.partition(".")[0] for name in names}, imported_by_caller(), dict[str, Any]()
    for top in sorted(tops & imported.keys()):
        package = {name: module for name, module in imported.items() if name.partition(".")[0] == top}
        try:
            pack(package)
            live |= package
        except Exception as error:
            print(
                f"Note: runs import {top} anew from its file, since it cannot be copied: {error}",
                file=sys.stderr,
            )
    return pack(live)


def parcel_of(objects: Packed, plugins: Iterable[Plugin] = (), read: Collection[str] = ()) -> Parcel:
    """`objects`, the files of `plugins`, the files `read`, and every file that any of them names."""
    named = [each for each in (*plugins, *_named_code(objects.words.texts)) if each.file]
    homes = {str(each): os.path.realpath(str(each.file)) for each in named if "\0" not in each}
    on_path = [real for folder in sys.path if not is_installed(real := os.path.realpath(folder))]
    cwd, words = os.path.realpath(os.curdir), Words(set(), set(objects.words.texts))
    places = {cwd, *on_path, *(str(Path(home).parent) for home in homes.values())}
    found = named_files({*homes.values(), *read}, places, words)
    modules = _live_modules(words.names)
    for packed in (objects, modules):
        words.names.update(packed.words.names)
        words.texts.update(packed.words.texts)
    files = {path: _file(path) for path in sorted(named_files(found, places, words))}
    variables = {name: os.environ[name] for name in words.texts & os.environ.keys()}
    digests = {path: file.digest for path, file in files.items()}
    whole = digest(objects.digest, modules.digest, homes, digests, variables, libraries_digest())
    return Parcel(objects.content, modules.content, files, homes, on_path, cwd, whole)


def _changed(parcel: Parcel) -> list[str]:
    return [path for path, file in parcel.files.items() if file_digest(path) != file.digest]


class Opened:
    """`objects` are fresh copies. Once it is closed, `doubt` says why the work might not repeat."""

    objects: Any
    seen: Seen
    doubt = ""


@contextmanager
def opened(parcel: Parcel, remote: bool = False) -> Iterator[Opened]:
    """The user's files are used where they lie if they are the parcel's, and otherwise from a copy.

    So an edit during a sweep does not reach it. A local data file stays in use, since it may be a log.
    """
    fixed = parcel.plugins.values()
    copied = any(remote or is_code(path) or path in fixed for path in _changed(parcel))
    result = Opened()
    with ExitStack() as stack:
        root = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)) if copied else ""

        def here(path: str) -> Path:
            return Path(os.path.realpath(root), path.replace(":", "").lstrip("/\\")) if root else Path(path)

        if copied:
            here(parcel.cwd).mkdir(parents=True, exist_ok=True)
            for path, file in parcel.files.items():
                here(path).parent.mkdir(parents=True, exist_ok=True)
                if file.content is not None:
                    here(path).write_bytes(file.content)
                elif file.digest and file_digest(path) == file.digest:
                    here(path).symlink_to(path)
        if here(parcel.cwd).is_dir():
            stack.enter_context(chdir(here(parcel.cwd)))
        if root or remote:
            stack.enter_context(relocated({name: here(path) for name, path in parcel.plugins.items()}))
        stack.enter_context(afresh([str(here(folder)) for folder in parcel.folders]))
        with (
            watching() as result.seen,
            unpacked(parcel.modules) as live,
            unpacked(parcel.objects) as result.objects,
        ):
            sys.modules.update(live)
            yield result
        read = result.seen.read()
        known = {os.path.realpath(here(path)): file.digest for path, file in parcel.files.items()}
        known = {path: file.digest for path, file in parcel.files.items() if path in read} | known
        if unknown := sorted(read - known.keys()):
            result.doubt = f"reads {unknown[0]}, which it does not name"
        elif changed := [path for path, was in known.items() if file_digest(path) != was]:
            result.doubt = f"uses {changed[0]}, which changed meanwhile"
        else:
            result.doubt = result.seen.reaches
