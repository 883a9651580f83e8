"""The subcommands that work on problem files. A function's docstring is its help."""

from __future__ import annotations

import json
import os
import tomllib
from argparse import Namespace
from pathlib import Path

from .. import display
from ..errors import Place, ProblemError, dotted, in_file
from ..examples import example, example_path, example_paths
from ..export.atomic import replace_file
from ..files import file_content, read_draft, save


def check(options: Namespace) -> None:
    """list all of a file's errors, and its likely slips"""
    from ..files.diagnosis import diagnose

    errors, warnings = diagnose(read_draft(options.file, options.budget))
    found = {"errors": errors, "warnings": warnings}
    for finding in (*errors, *warnings):
        finding._source = options.file
    counts = " and ".join(
        f"{len(listed) or 'no'} {kind[:-1] if len(listed) == 1 else kind}"
        for kind, listed in found.items()
    )
    if options.json:
        lists = {kind: [*map(_described, listed)] for kind, listed in found.items()}
        print(json.dumps(lists, indent=2), file=options.output)
    else:
        lines = [f"{kind[:-1]}: {each}" for kind, listed in found.items() for each in listed]
        lines += [f"{options.file} has {counts}"] * (not errors)
        for line in lines:
            print(display.printable(line), file=options.output)
    if errors:
        raise ProblemError(f"{options.file} has {counts}")


def _described(finding: ProblemError) -> dict[str, object]:
    place = finding._place or Place()
    return {
        "file": place.file or finding._source,
        "sheet": place.sheet or None,
        "row": place.row,
        "column": place.column or None,
        "key": dotted(*finding._path) or None,
        "message": finding._reason,
    }


def convert(options: Namespace) -> None:
    """write a problem as TOML or as a workbook"""
    with in_file(options.file):
        draft = read_draft(options.file, options.budget)
        problem = draft.problem(draft.inert_function())
    if os.path.exists(options.to) and os.path.samefile(options.file, options.to):
        raise ProblemError(f"{options.to} would lose its notes and layout. Give another name.")
    save(problem, options.to)
    print(display.printable(options.to), file=options.output)


def examples(options: Namespace) -> None:
    """list the bundled examples, or copy one out"""
    if options.name is None:
        paths = example_paths().items()
        rows = [(name, tomllib.loads(path.read_text("utf-8"))["name"]) for name, path in paths]
        print(display.as_text(rows), file=options.output)
        print(
            "\nAll their figures are synthetic. To copy one here: sofcrd examples NAME [NAME.xlsx]",
            file=options.output,
        )
        return
    source, target = example_path(options.name), Path(options.to)
    if os.path.isdir(target):
        target /= source.name
    is_workbook = target.suffix.lower() == ".xlsx"
    content = file_content(example(options.name), target) if is_workbook else source.read_bytes()
    if not os.path.isfile(target):
        replace_file(target, content)
    elif target.read_bytes() != content:
        raise ProblemError(f"{target} exists and was left as it is. Give another name.")
    print(display.printable(str(target)), file=options.output)
