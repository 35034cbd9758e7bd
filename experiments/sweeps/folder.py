"""A study's folder: a manifest, a KPI table, one file a run, and whatever the study adds."""

import io
import json
import math
import os
import re
import secrets
import sys
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import locket
import pandas as pd

from cosim.errors import InputError
from cosim.files import replacing, sibling
from cosim.run import versions
from experiments.output.folders import writers
from experiments.output.shell import json_text
from experiments.output.spreadsheets import undefused, write_csv
from experiments.sweeps.fingerprint import file_digest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "cies-cosim study"
FORMAT_VERSION = 1
MANIFEST, TABLE, SUMMARY, RUNS = "manifest.json", "kpis.csv", "summary.json", "runs"
_LEDGER, _LOCK, _JOURNAL = ".cosim-checksums", ".cosim-lock", ".cosim-progress"
_DRAFT = re.compile(r"\.[0-9a-f]{16}\.tmp\.h5")


def read_manifest(folder: str | Path) -> dict[str, Any]:
    """What the folder holds. `kind` is sweep, comparison or attribution."""
    path = Path(folder) / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder}: not the folder of a sweep or study: it has no {MANIFEST}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: the file is damaged. Run the same command again to restore it.") from None
    ours = isinstance(manifest, dict) and manifest.get("format") == FORMAT
    if not (ours and isinstance(manifest.get("format_version"), int)):
        raise InputError(f"{path}: not the manifest of a cosim sweep or study")
    if manifest["format_version"] > FORMAT_VERSION:
        raise _Newer(
            f"{path}: written in folder format {manifest['format_version']}, but this version reads up to "
            f"format {FORMAT_VERSION}. Upgrade cies-cosim."
        )
    if manifest.get("pending"):
        with suppress(KeyError, TypeError):
            for cells in _journal(folder).values():
                manifest[cells["status"]] += 1
                manifest["pending"] -= 1
    return manifest


class _Newer(InputError):
    pass


def _value(cell: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(cell)
    return {"": math.nan, "True": True, "False": False}.get(cell, undefused(cell))


def _read_ledger(folder: Path) -> dict[str, set[str]]:
    """Every checksum that each file has been written with."""
    ledger = defaultdict(set)
    with suppress(FileNotFoundError):
        for line in (folder / _LEDGER).read_text("utf-8", errors="replace").splitlines():
            checksum, _, name = line.partition("  ")
            ledger[name].add(checksum)
    return ledger


def read_checked(folder: str | Path, name: str) -> bytes:
    """A text file of the folder, which must be as it was written, but for its line ends."""
    path = Path(folder) / name
    try:
        content, known = path.read_bytes(), _read_ledger(Path(folder)).get(name)
    except OSError as error:
        raise _damaged(path, error.strerror) from None
    forms = (content, unix := content.replace(b"\r\n", b"\n"), unix.replace(b"\n", b"\r\n"))
    if known and known.isdisjoint(sha256(form).hexdigest() for form in forms):
        raise _damaged(path, "it was cut short or edited")
    return content


def _damaged(path: Path, cause: object) -> InputError:
    return InputError(f"{path}: missing or damaged ({cause}). Run the same command again to restore it.")


def _journal(folder: str | Path) -> dict[int, dict[str, Any]]:
    """By row, the cells of the runs that have ended since the table was written."""
    rows: dict[int, dict[str, Any]] = {}
    with suppress(OSError):
        for line in (Path(folder) / _JOURNAL).read_bytes().splitlines():
            checksum, _, entry = line.partition(b" ")
            if checksum == b"%08x" % zlib.crc32(entry) and entry:  # a kill may have cut it short
                numbers, cells = json.loads(entry)
                rows |= dict.fromkeys(numbers, cells)
    return rows


def _caught_up(table: pd.DataFrame, journal: dict[int, dict[str, Any]]) -> pd.DataFrame:
    rows = [
        cells | journal.get(row, {}) if cells["status"] == "pending" else cells
        for row, cells in enumerate(table.to_dict("records"))
    ]
    whole, last = pd.DataFrame(rows), ["currency", "error", "file"]
    return whole[[*whole.columns.drop(last), *last]]


def read_results(folder: str | Path) -> pd.DataFrame:
    """The KPI table of a sweep's or study's `folder`, as `run_cases` returns it.

    Of one that is under way or was killed, it holds the runs that have ended. A damaged table is refused.
    """
    manifest, content = read_manifest(folder), read_checked(folder, TABLE)
    read_checked(folder, MANIFEST)
    try:
        text = ["status", "error", "file", "currency", *manifest.get("text_labels", ())]
        # As text first: pandas 2 rounds the last digit, and would take "007" for 7 and "NA" for nothing.
        table = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)
        table[text] = table[text].map(undefused)
        for name in table.columns.difference(text):
            table[name] = [_value(cell) for cell in table[name]]
        if len(table) != manifest["rows"]:
            raise ValueError(f"{len(table):,} rows of {manifest['rows']:,}")
        if not content.endswith(b"\n"):  # a folder may have been copied without its checksums
            raise ValueError("its last row is cut short")
    except (ValueError, KeyError, TypeError) as error:
        raise _damaged(Path(folder) / TABLE, error) from None
    return _caught_up(table, journal) if (journal := _journal(folder)) else table


class Folder:
    """Open for writing. A ledger of checksums tells our own whole files from damaged ones and the user's."""

    def __init__(self, path: Path, kind: str) -> None:
        self.path, self._kind = path, kind
        self._ledger = _read_ledger(path)
        self._manifest: dict[str, Any] = {}
        self._written: list[str] = []

    def _intact(self, name: str) -> bool:
        return file_digest(self.path / name) in self._ledger.get(name, ())

    def stored_kpis(self, name: str) -> dict[str, float] | None:
        if not self._intact(name):
            return None
        with h5py.File(io.BytesIO((self.path / name).read_bytes()), "r") as file:
            return {kpi: data[()].item() for kpi, data in file["kpis"].items()}

    @contextmanager
    def _writing(self, name: str) -> Iterator[Path]:
        """The checksum is entered before the file appears, so that a kill leaves no file unaccounted for."""
        path = self.path / name
        with replacing(path, force=True) as draft:
            yield draft
            checksum = sha256(draft.read_bytes()).hexdigest()
            if os.path.lexists(path) and not self._intact(name):
                self._set_aside(path)
            if checksum not in self._ledger[name]:
                with (self.path / _LEDGER).open("a", encoding="utf-8") as ledger:
                    ledger.write(f"\n{checksum}  {name}")  # ends any line that a kill cut short
                self._ledger[name].add(checksum)

    def write(self, name: str, content: bytes) -> None:
        with self._writing(name) as draft:
            draft.write_bytes(content)

    def note(self, rows: list[int], file: str, error: str, kpis: dict[str, float]) -> None:
        """Enter a run that has ended, since writing the whole table each time would take too long."""
        cells = {"status": "failed" if error else "complete", **kpis, "error": error, "file": file}
        entry = json.dumps([rows, cells]).encode()
        with suppress(OSError), (self.path / _JOURNAL).open("ab") as journal:  # the run itself is kept
            journal.write(b"\n%08x %s" % (zlib.crc32(entry), entry))

    def _set_aside(self, path: Path) -> None:
        # A run loses its suffix, so that runs/*.h5 never finds a damaged one.
        spare = f"{path}.kept-{secrets.token_hex(4)}" if path.suffix == ".h5" else sibling(path, "kept")
        path.rename(spare)
        print(f"{path} is not as it was written. It is kept as {spare}, and made again.", file=sys.stderr)

    def begin(self) -> None:
        """Remove our own summaries of an earlier go, which would not describe this one."""
        (self.path / _JOURNAL).unlink(missing_ok=True)
        for name in list(self._ledger):
            if name not in (MANIFEST, TABLE) and Path(name).name == name and self._intact(name):
                (self.path / name).unlink()
        if (self.path / RUNS).is_dir():
            for path in (self.path / RUNS).iterdir():
                if _DRAFT.fullmatch(path.name):
                    path.unlink()

    def write_results(self, table: pd.DataFrame, labels: list[str]) -> None:
        counts = {
            status: int((table["status"] == status).sum()) for status in ("complete", "failed", "pending")
        }
        self._manifest = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "kind": self._kind,
            "status": "incomplete" if counts["pending"] else "failed" if counts["failed"] else "complete",
            "rows": len(table),
            **counts,
            "labels": labels,
            "text_labels": [name for name in labels if pd.api.types.is_string_dtype(table[name])],
            "files": self._written,
            "versions": versions(),
        }
        with self._writing(TABLE) as draft:
            write_csv(table, draft, force=True)
        self._write_manifest()
        (self.path / _JOURNAL).unlink(missing_ok=True)

    @contextmanager
    def adding(self, name: str) -> Iterator[Path]:
        """Yields where to write a study's own file, which the manifest then lists."""
        with self._writing(name) as draft:
            yield draft
        self._written.append(name)
        self._write_manifest()

    def add_study(
        self, summary: dict[str, Any], tables: dict[str, pd.DataFrame], figures: dict[str, "Figure"]
    ) -> None:
        for name, write in writers(tables, figures).items():
            with self.adding(name) as draft:
                write(draft, force=True)
        with self.adding(SUMMARY) as draft:
            draft.write_text(json_text(summary) + "\n", "utf-8")

    def _write_manifest(self) -> None:
        self.write(MANIFEST, json.dumps(self._manifest, indent=2).encode() + b"\n")


def _check_ours(path: Path, kind: str) -> None:
    if path.exists() and not path.is_dir():
        raise InputError(f"{path}: this is a file; give a folder")
    try:
        held = read_manifest(path).get("kind")
    except _Newer:
        raise
    except InputError:
        taken = [name for name in (MANIFEST, TABLE) if os.path.lexists(path / name)]
        if taken and not (path / _LEDGER).exists():
            raise InputError(
                f"{path}: it holds a {taken[0]} that no sweep wrote. Choose another folder."
            ) from None
        return
    if held != kind:
        raise InputError(f"{path}: it holds another kind of study ({held}). Choose another folder.")


@contextmanager
def open_folder(out: str | Path | None, kind: str) -> Iterator[Folder | None]:
    """Hold the folder against every other sweep. The system frees the lock even if this process is killed."""
    if out is None:
        yield None
        return
    path = Path(out)
    try:
        _check_ours(path, kind)
        path.mkdir(parents=True, exist_ok=True)
        lock = locket.lock_file(str(path.resolve() / _LOCK), timeout=0)
        lock.acquire()
    except locket.LockError:
        raise InputError(
            f"{path}: another sweep is writing here. Wait for it, or choose another folder."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot write here: {error.strerror}") from None
    try:
        _check_ours(path, kind)
        yield Folder(path, kind)
    finally:
        lock.release()
