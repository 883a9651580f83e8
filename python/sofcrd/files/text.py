"""Reads a file's bytes, and its text whichever way it was saved."""

from __future__ import annotations

import codecs
import os

from .. import limits
from ..errors import ProblemError

# The 32-bit marks come first, because one of them starts with a 16-bit mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise ProblemError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > limits.FILE_BYTES:
        raise ProblemError(f"is larger than {limits.FILE_BYTES >> 20} MB, the most that is read")
    return data


def decoded(data: bytes) -> tuple[str, str | None]:
    """The text, with plain line ends, and the code page if one had to be inferred."""
    marked, page = _marked_encoding(data), None
    encoding = marked or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        from .code_pages import code_page

        if marked or not (page := code_page(data)):
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise ProblemError(
                f"line {line} is not {encoding.upper()} text (byte 0x{data[error.start]:02X}), and "
                "a code page cannot be told for sure. Save the file as UTF-8."
            ) from None
        text = data.decode(page)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), page


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: keys, headers and digits are ASCII, so every other byte is zero.
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if 8 * max(even, odd) > len(data[:4096]):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
