"""Bytes from users' files to text, in one place."""

import codecs
import re
from pathlib import Path

from nullcline.models.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")


def read_bytes(path: Path, limit: int) -> bytes:
    """At most one byte more than `limit`, so that `check_size` can tell."""
    try:
        with path.open("rb") as file:
            return file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def check_size(data: bytes, name: str, limit: int) -> None:
    if len(data) > limit:
        raise InputError(f"{name} is larger than {limit // 1000} kB.")


def decode(data: bytes, name: str, legacy: bool) -> str:
    """With plain line ends. With `legacy`, what is not Unicode is read as Windows-1252: right for
    most such files, and harmless where only headings and comments are affected."""
    encoding = next((e for mark, e in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not legacy:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{name}, line {line}: not UTF-8. Save the file as UTF-8.") from None
        # Byte by byte, so that one stray byte does not garble a file that is otherwise UTF-8.
        escaped = data.removeprefix(codecs.BOM_UTF8).decode("utf-8", "surrogateescape")
        text = _STRAY.sub(
            lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), escaped
        )
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text:
        raise InputError(f"{name} is not a text file.")
    return re.sub(r"\r+\n|\r", "\n", text)
