"""The HDF5 result file."""

import io
import json
import re
import struct
import zlib
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from cosim.errors import InputError
from cosim.files import replacing
from cosim.profiles import frame
from cosim.rows import rows_of
from cosim.signals import RECORD_TABLES, SIGNAL_TABLES
from cosim.units import unit_of

Fields = dict[str, Any]  # of a Run, by name

FORMAT = "cies-cosim run"
FORMAT_VERSION = 2
_TEXT_ATTRIBUTES = ("status", "controller", "timezone", "currency")
_INTEGER_ATTRIBUTES = ("seed", "step_s")
_JSON_ATTRIBUTES = ("scenario", "model", "notes", "versions")
_TIME_UNIT = "seconds since 1970-01-01 00:00:00 UTC"
_COMPRESS_FROM_ROWS = 4096
_MOST_COMPRESSION = 1032  # of gzip
# A text attribute in format 1, whose headers have no checksum: its type, its shape and its length.
_TEXT_LENGTH = re.compile(rb"\x19\x01\x01\0\x10\0\0\0.{16}\x01\0{7}(....)", re.DOTALL)


def write_result(run: Fields, path: Path, force: bool) -> None:
    content = encode_result(run)
    with replacing(path, force) as draft:
        draft.write_bytes(content)


def encode_result(run: Fields) -> bytes:
    # Built in memory: the HDF5 library copes badly with a disk that fills up under it.
    image, tables = io.BytesIO(), {table: rows_of(run[table]) for table in SIGNAL_TABLES + RECORD_TABLES}
    with h5py.File(image, "w", libver=("v108", "v108")) as file:  # from HDF5 1.8, headers have checksums
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
        file.attrs.update({name: str(run[name]) for name in _TEXT_ATTRIBUTES})  # h5py takes no subclass
        file.attrs.update({name: run[name] for name in _INTEGER_ATTRIBUTES})
        file.attrs.update({name: json.dumps(run[name]) for name in _JSON_ATTRIBUTES})
        _write(file, "time", tables["plant"].times_s, _TIME_UNIT)
        for table, rows in tables.items():
            group = file.create_group(table, track_order=True)
            if table in RECORD_TABLES:
                _write(group, "time", rows.times_s, _TIME_UNIT)
            for name, values in rows.columns.items():
                _write(group, name, values, unit_of(name, run["currency"]))
        group = file.create_group("kpis", track_order=True)
        for name, value in run["kpis"].items():
            _write(group, name, np.array(value), unit_of(name, run["currency"]))
        file.attrs["crc32"] = _checksum(run, file.attrs)
    return image.getvalue()


def _checksum(run: Fields, attributes: Any) -> int:
    """Over all that a Run holds; in format 1, its numbers. HDF5 notices no flipped bit in a value."""
    crc = zlib.crc32(np.array(list(run["kpis"].values()), "<f8").tobytes())
    cells = []
    for table in SIGNAL_TABLES + RECORD_TABLES:
        times_s, columns = rows_of(run[table])
        crc = zlib.crc32(" ".join(columns).encode() + times_s.astype("<i8").tobytes(), crc)
        numbers = [values for values in columns.values() if values.dtype.kind in "fiu"]
        crc = zlib.crc32(np.array(numbers, "<f8").T.tobytes(), crc)
        texts = [values.tolist() for values in columns.values() if values.dtype.kind not in "fiu"]
        if texts and len(times_s):
            cells.append(list(zip(*texts, strict=True)))
    if attributes["format_version"] == 1:
        return crc
    words = [str(attributes[name]) for name in _TEXT_ATTRIBUTES + _INTEGER_ATTRIBUTES + _JSON_ATTRIBUTES]
    return zlib.crc32(json.dumps([words, list(run["kpis"]), cells]).encode(), crc)


def _write(group: h5py.Group, name: str, values: np.ndarray, unit: str) -> None:
    if values.dtype.kind in "OU":
        encoded = np.array([text.encode() for text in values], dtype="S")
        values = encoded.astype(h5py.string_dtype("utf-8", encoded.itemsize))
    packing = {"compression": "gzip", "compression_opts": 1} if values.size >= _COMPRESS_FROM_ROWS else {}
    group.create_dataset(name, data=values, **packing).attrs["units"] = unit


def read_result(path: Path) -> Fields:
    try:
        with path.open("rb") as raw:
            if (signature := raw.read(8)) != b"\x89HDF\r\n\x1a\n":
                raise InputError(f"{path}: {'not an HDF5 file' if signature else 'the file is empty'}")
            # From a copy, since HDF5 will not open a file in a second way while the user has it open.
            image = signature + raw.read()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    try:
        _check_heaps(image)
        with h5py.File(io.BytesIO(image), "r") as file:
            _check_format(path, file.attrs)
            run = _read(file, len(image))
            if "crc32" in list(file.attrs) and file.attrs["crc32"] != _checksum(run, file.attrs):
                raise InputError(
                    f"{path}: the file is damaged or was edited: its content does not match its checksum. "
                    "If you edited it, delete its crc32 attribute."
                )
            return run
    except InputError:
        raise
    except Exception as error:  # damage can make h5py, NumPy and pandas raise anything
        raise InputError(f"{path}: the file is truncated or damaged ({str(error).strip(chr(39))})") from None


def _check_heaps(image: bytes) -> None:
    """Text attributes lie in heaps that have no checksum, and HDF5 trusts them.

    It walks a broken heap for ever, and fills gigabytes of memory for a text whose length is damaged.
    """
    for heap in re.finditer(rb"GCOL\x01...", image, re.DOTALL):
        end, at = heap.start() + struct.unpack_from("<Q", image, heap.end())[0], heap.end() + 8
        while at + 16 <= end:
            index, size = struct.unpack_from("<H6xQ", image, at)
            step = 16 + (size + 7) // 8 * 8 if index else size  # index 0 is the free space
            if step < 16 or at + step > end:
                raise ValueError(f"broken text at byte {at:,}")
            at += step
    for use in _TEXT_LENGTH.finditer(image):
        if (length := int.from_bytes(use[1], "little")) > len(image):
            raise ValueError(f"a text of {length:,} bytes at byte {use.start(1):,}")


def _check_format(path: Path, attributes: Any) -> None:
    if str(attributes.get("format")) != FORMAT:
        raise InputError(f"{path}: an HDF5 file, but not the result of a cosim run")
    if (version := int(attributes["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"{path}: written in result format {version}, but this version reads up to format "
            f"{FORMAT_VERSION}. Upgrade cies-cosim."
        )


def _read(file: h5py.File, size: int) -> Fields:
    about: dict[str, Any] = {name: str(file.attrs[name]) for name in _TEXT_ATTRIBUTES}
    about |= {name: int(file.attrs[name]) for name in _INTEGER_ATTRIBUTES}
    about |= {name: json.loads(file.attrs[name]) for name in _JSON_ATTRIBUTES}

    def values(data: h5py.Dataset) -> np.ndarray:
        if data.nbytes > _MOST_COMPRESSION * size:
            raise ValueError(f"{data.name} is larger than the file can hold")
        return data.asstr()[()].astype(str) if data.dtype.kind == "S" else data[()]

    def table(group: h5py.Group) -> Any:
        columns = {name: values(data) for name, data in group.items()}
        times_s = columns.pop("time") if "time" in columns else values(file["time"])
        return frame(times_s, columns, about["timezone"])

    tables = {name: table(file[name]) for name in SIGNAL_TABLES + RECORD_TABLES}
    return {**tables, "kpis": {name: values(data).item() for name, data in file["kpis"].items()}, **about}
