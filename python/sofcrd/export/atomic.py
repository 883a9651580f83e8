"""Replaces a file in one step, so that a failure or a crash leaves the old one whole."""

from __future__ import annotations

import errno
import os
import stat
from contextlib import suppress
from pathlib import Path

from ..errors import ProblemError

_ADVICE = {
    errno.ENOENT: "Make its folder first.",
    errno.ENOSPC: "Free some space; any older file is as it was.",
    errno.EACCES: "Close it if another program has it open, or give another name.",
    errno.EISDIR: "Give the name of a file.",
}


def replace_file(path: Path, content: bytes) -> None:
    try:
        _replace(path, content)
    except (OSError, ValueError) as error:
        reason = f"{path} cannot be written: {getattr(error, 'strerror', None) or error}."
        advice = _ADVICE.get(getattr(error, "errno", 0), "")
        raise ProblemError(f"{reason} {advice}".rstrip()) from None


def _replace(path: Path, content: bytes) -> None:
    if path.exists() and not path.is_file():
        # A pipe or a device must be written to, not replaced.
        path.write_bytes(content)
        return
    # A link keeps pointing at the file.
    target = Path(os.path.realpath(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = target.with_name(f".sofcrd-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
