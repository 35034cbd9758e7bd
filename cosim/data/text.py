"""The one place that turns a file's bytes into text."""

import codecs
import re
import stat
from pathlib import Path

from cosim.data.limits import MAX_TEXT_BYTES
from cosim.errors import InputError

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """A text file in UTF-8, UTF-16, Windows-1252 or GBK, with its line ends as "\\n"."""
    return decode(read_bytes(Path(path), MAX_TEXT_BYTES), str(path), encoding)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):  # a pipe could block, and cannot be read again to be hashed
            raise InputError(f"{path}: this is a pipe or a device, not a file")
        if status.st_size > max_bytes:
            size = f"{status.st_size / 1e6:,.0f} MB"
            raise InputError(f"{path}: the file has {size} and the limit is {max_bytes / 1e6:,.0f} MB")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """A byte-order mark outranks `encoding`, which outranks detection."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _detect(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{source}: unknown text encoding '{encoding}'") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{source}, line {line}: this is not {encoding} text (byte 0x{error.object[error.start]:02X}). "
            "Retype that character and save the file as UTF-8. For a table in another code page, "
            "set `encoding`."
        ) from None
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file")
    # Joined files carry marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _detect(data: bytes) -> str:
    head = data[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if data.isascii():
        return "ascii"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        return _despite_errors(data, error.start)
    return "utf-8"


def _despite_errors(data: bytes, first_error: int) -> str:
    """A code page, or else UTF-8 with stray bytes, which a code page would garble and `decode` refuses."""
    # Each run counts once, since GBK's 元 in every row happens to be valid UTF-8.
    runs = {match[0] for match in _NOT_ASCII.finditer(data)}
    valid = {run: len(run.decode("utf-8", "ignore").encode()) for run in runs}
    if sum(valid.values()) >= 0.8 * sum(map(len, runs)):
        return "utf-8"
    whole = {run for run in runs if valid[run] == len(run)}
    near = data[max(first_error - 64, 0) :][:65536]
    if _looks_chinese(_NOT_ASCII.sub(lambda match: b" " if match[0] in whole else match[0], near)):
        return "gb18030"
    return "utf-8" if whole else "cp1252"


def _looks_chinese(data: bytes) -> bool:
    """Common Chinese characters are pairs of high bytes; Western accents come singly, inside words."""
    high = len(re.findall(rb"[\x80-\xff]", data))
    paired = sum(map(len, re.findall(rb"(?<![a-z\x80-\xff])(?:[\xa1-\xf7][\xa1-\xfe])+", data)))
    inside_words = 2 * len(re.findall(rb"(?<![\x80-\xff])[\xc0-\xff]{2}[a-z]{2}", data))
    long_runs = sum(map(len, re.findall(rb"(?:[\xa1-\xf7][\xa1-\xfe]){2,}", data)))
    return max(paired - inside_words, long_runs) > 0.6 * high
