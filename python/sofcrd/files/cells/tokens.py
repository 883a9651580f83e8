"""What matters of a formula in xls or xlsb, which store it as tokens and not as text."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from .look import column_letters

# How `formulas.py` is told of a function whose name is not known.
ADD_IN = "_xll.("

_TEXT, _EXTENDED, _ATTRIBUTE, _ERROR = 0x17, 0x18, 0x19, 0x1C
_FUNCTION, _VARIADIC, _CELL, _RANGE, _NEAR_CELL, _NEAR_RANGE = 0x21, 0x22, 0x24, 0x25, 0x2C, 0x2D
_FUNCTIONS = {4: "SUM(", 63: "RAND(", 255: ADD_IN, 344: "SUBTOTAL(", 464: "RANDBETWEEN("}
# The bytes after each kind of token, in xls and in xlsb. Operators have none.
_SIZES = {
    **dict.fromkeys(range(0x03, 0x17), (0, 0)),
    **dict.fromkeys((_CELL, 0x2A, _NEAR_CELL), (4, 6)),
    **dict.fromkeys((_RANGE, 0x2B, _NEAR_RANGE), (8, 12)),
    **dict.fromkeys((0x26, 0x27, 0x28, 0x39), (6, 6)),
    **dict.fromkeys((0x3A, 0x3C), (6, 8)),
    **dict.fromkeys((0x3B, 0x3D), (10, 14)),
    **dict.fromkeys((0x1E, _FUNCTION, 0x29), (2, 2)),
    **dict.fromkeys((_ERROR, 0x1D), (1, 1)),
    **dict.fromkeys((_ATTRIBUTE, _VARIADIC), (3, 3)),
    _EXTENDED: (5, 13),
    0x1F: (8, 8),
    0x20: (7, 14),
    0x23: (4, 4),
}


def is_shared(tokens: bytes) -> bool:
    """Whether they only point to a formula that several cells have."""
    return tokens[:1] == b"\x01"


def outline(tokens: bytes, origin: tuple[int, int], *, is_xlsb: bool) -> str:
    """Its random and summing functions and the cells that it uses, as in `SUM( B2:B5`.

    `origin` is a cell of a shared formula, whose references count from there.
    """
    if len(tokens) == 2 and tokens[0] == _ERROR:
        # What LibreOffice leaves of a function that it does not know, beside the last result.
        return ADD_IN
    words = []
    for kind, body in _split(tokens, is_xlsb):
        if kind in (_FUNCTION, _VARIADIC):
            words.append(_FUNCTIONS.get(int.from_bytes(body[-2:], "little") & 0x7FFF, ""))
        elif kind == _ATTRIBUTE and body[0] & 0x10:
            words.append("SUM(")
        elif kind in (_CELL, _RANGE, _NEAR_CELL, _NEAR_RANGE):
            is_near = kind in (_NEAR_CELL, _NEAR_RANGE)
            words.append(_reference(body, origin if is_near else (1, 0), is_xlsb))
    return " ".join(filter(None, words))


def _split(tokens: bytes, is_xlsb: bool) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(tokens):
        # Operands come in three classes, which are alike here.
        kind, at = tokens[at] if tokens[at] < 0x20 else tokens[at] & 0x1F | 0x20, at + 1
        if kind == _TEXT and is_xlsb:
            size = 2 + 2 * struct.unpack_from("<H", tokens, at)[0]
        elif kind == _TEXT:
            size = 2 + tokens[at] * (1 + (tokens[at + 1] & 1))
        elif kind not in _SIZES:
            return
        elif kind == _ATTRIBUTE and tokens[at] & 4:
            # CHOOSE's table of jumps.
            size = 5 + 2 * struct.unpack_from("<H", tokens, at + 1)[0]
        else:
            size = _SIZES[kind][is_xlsb]
        yield kind, tokens[at : at + size]
        at += size


def _reference(body: bytes, origin: tuple[int, int], is_xlsb: bool) -> str:
    ends = len(body) // (6 if is_xlsb else 4)
    fields = struct.unpack(f"<{ends}{'I' if is_xlsb else 'H'}{ends}H", body)
    rows, columns = (2**20, 2**14) if is_xlsb else (2**16, 2**8)
    cells = []
    for row, flagged in zip(fields[:ends], fields[ends:], strict=True):
        moves_down, moves_across = flagged >> 15, flagged >> 14 & 1
        letters = column_letters((flagged + moves_across * origin[1]) % columns)
        number = (row + moves_down * (origin[0] - 1)) % rows + 1
        cells.append(f"{'$' * (not moves_across)}{letters}{'$' * (not moves_down)}{number}")
    return ":".join(cells)
