"""Writing a file so that it appears whole or not at all, and never over another by accident."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cosim.errors import CosimError, InputError


def sibling(path: Path, label: str) -> Path:
    """A name beside `path` that no other process has."""
    return path.with_name(f"{path.stem}.{label}-{secrets.token_hex(4)}{path.suffix}")


def _draft(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(8)}.tmp{path.suffix}")


def check_destination(path: Path, force: bool) -> None:
    """Refuse, before any work is done, a path that could not or should not be written."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; give a file name")
        if path.exists() and not (force and path.is_file()):
            raise InputError(f"{path}: this file exists. Choose another name, or replace it with --force.")
        path.parent.mkdir(parents=True, exist_ok=True)
        probe = _draft(path)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot write here: {error.strerror}") from None


@contextmanager
def replacing(path: Path, force: bool) -> Iterator[Path]:
    """Yield a temporary name, and move what is written there to `path` in one step."""
    draft = _draft(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if force:
            draft.replace(path)
        elif not _claim(draft, path):
            spare = draft.replace(sibling(path, "kept"))
            raise InputError(f"{path}: this file exists and stays as it is. The new one is kept as {spare}")
    except OSError as error:
        raise CosimError(f"{path}: could not be written: {error.strerror or error}") from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def _claim(draft: Path, path: Path) -> bool:
    """Give the draft its name unless that is taken, even by another process this instant."""
    try:
        try:
            os.link(draft, path)
        except FileExistsError:
            raise
        except OSError:  # a file system without hard links
            path.touch(exist_ok=False)
            draft.replace(path)
    except FileExistsError:
        return False
    return True
