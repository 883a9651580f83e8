"""The layers hold, and the linter that keeps them can itself fail."""

import graphlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from rich.text import Text

import sofcrd

ROOT = Path(__file__).parents[2]
LINT = "from importlinter.cli import lint_imports_command; lint_imports_command()"


@pytest.mark.parametrize(
    ("file", "line", "broken"),
    [
        ("problem/rules.py", "if False:\n    from ..results import Result", "Imports point down"),
        ("problem/money.py", "def f():\n    from . import rules", "No circle inside a layer"),
    ],
)
def test_the_linter_finds_a_wrong_import(file, line, broken, tmp_path):
    package = tmp_path / "sofcrd"
    shutil.copytree(Path(sofcrd.__file__).parent, package, ignore=shutil.ignore_patterns("*.so"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    with (package / file).open("a") as source:
        source.write(f"\n{line}\n")
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "PYTHONUTF8": "1"}
    command = [sys.executable, "-c", LINT, "--no-cache"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
    assert done.returncode == 1
    # Some versions of the linter colour their output even into a pipe.
    assert f"{broken} BROKEN" in Text.from_ansi(done.stdout.decode()).plain
    assert f"sofcrd.{file.split('/')[0]}".encode() in done.stdout


def test_the_cores_modules_hold_no_circle():
    uses = {}
    for path in (ROOT / "src").rglob("*.rs"):
        module = path.relative_to(ROOT / "src").parts[0].removesuffix(".rs")
        named = re.findall(r"^(?!\s*//).*?\bcrate::(\w+)", path.read_text("utf-8"), re.MULTILINE)
        uses.setdefault(module, set()).update({*named} - {module})
    order = list(graphlib.TopologicalSorter(uses).static_order())
    assert order.index("outcomes") < order.index("problem") < order.index("model")
