"""Reads a text file, whichever way it was saved."""

from __future__ import annotations

import codecs
import os

from ..errors import ProblemError

_LARGEST_FILE = 64 * 2**20
# The 32-bit marks come first, because one of them starts with a 16-bit mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: str | os.PathLike[str]) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        raise ProblemError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > _LARGEST_FILE:
        raise ProblemError(f"is larger than {_LARGEST_FILE >> 20} MB, the most that is read")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ProblemError(
            f"line {line} is not {encoding.upper()} text (byte 0x{data[error.start]:02X}), and a "
            "code page cannot be told for sure. Save the file as UTF-8."
        ) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: a problem file starts with an ASCII character.
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
