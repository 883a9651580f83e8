"""A command as each kind of shell needs it written."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence
from subprocess import list2cmdline

# No shell gives these characters a meaning.
_PLAIN = re.compile(r"[\w=./:+-]+")


def by_shell(words: Sequence[str]) -> dict[str, str]:
    """One command without a label, if all shells read it alike."""
    if all(_PLAIN.fullmatch(word) for word in words):
        return {"": " ".join(words)}
    return {
        "Linux and macOS": shlex.join(words),
        "PowerShell 7.3 or later" if '"' in "".join(words) else "PowerShell": " ".join(
            map(_for_powershell, words)
        ),
        "Windows Command Prompt": " ".join(map(_for_cmd, words)),
    }


def _for_powershell(word: str) -> str:
    # It takes typographic single quotes for quotes too.
    doubled = re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word)
    return word if _PLAIN.fullmatch(word) else f"'{doubled}'"


def _for_cmd(word: str) -> str:
    if _PLAIN.fullmatch(word):
        return word
    if not re.search(r'["%!\\]', word):
        return f'"{word}"'
    # Quotes do not protect these from cmd.exe, so hide everything from it, the quotes included.
    return re.sub(r'["%!^&|<>()]', r"^\g<0>", list2cmdline([word]))
