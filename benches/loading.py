"""Times `sofcrd.load` against pandas on synthetic tables of 10,000 rows.

The target is at most 3 times what pandas takes, plus half a second. Each figure is the least CPU
time of several runs, taken in turn. Run it as `python benches/loading.py [csv] [xlsx]`.
"""

import random
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pandas as pd

import sofcrd
from sofcrd.problem.models import SOFC_PARAMETERS

ROWS = 10_000
# Readings of CSV are short, so other work on the machine disturbs them more.
RUNS = {"csv": 21, "xlsx": 5}


def values(uncertain):
    draw = random.Random(0)
    for number in range(ROWS):
        value = round(draw.uniform(1, 500), 2)
        yield {
            "project": f"Project {number}",
            "cost": round(draw.uniform(1, 100), 2),
            "success": round(draw.uniform(0.2, 1), 2),
            "value": f"triangular(0, {value}, {2 * value})" if uncertain else value,
        }


def fuel_cell():
    draw, rows, number = random.Random(0), 0, 0
    while rows < ROWS:
        component, parameters = list(SOFC_PARAMETERS.items())[number % len(SOFC_PARAMETERS)]
        cost, number, rows = draw.randint(1, 9), number + 1, rows + len(parameters)
        for parameter in parameters:
            yield {
                "project": f"P{number}",
                "cost": cost,
                "component": component,
                "parameter": parameter,
                "today": round(draw.uniform(1, 100), 4),
                "add": f"uniform(0, {draw.uniform(1, 10):.4f})",
            }


def least_times(runs, *calls):
    times = [[] for _ in calls]
    for _ in range(runs):
        for call, taken in zip(calls, times, strict=True):
            start = time.process_time()
            loaded = call()
            taken.append(time.process_time() - start)
            del loaded
    return map(min, times)


def main():
    tables = {"values": values(False), "uncertain values": values(True), "fuel cell": fuel_cell()}
    print("| table | format | pandas | sofcrd | target |\n| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in tables.items():
            frame = pd.DataFrame(rows)
            for suffix, write, read in [
                ("csv", frame.to_csv, pd.read_csv),
                ("xlsx", frame.to_excel, partial(pd.read_excel, engine="openpyxl")),
            ]:
                if sys.argv[1:] and suffix not in sys.argv[1:]:
                    continue
                path = Path(folder, f"table.{suffix}")
                write(path, index=False)
                theirs, ours = least_times(
                    RUNS[suffix], partial(read, path), partial(sofcrd.load, path, budget=500)
                )
                target = 3 * theirs + 0.5
                verdict = "" if ours <= target else " (missed)"
                print(
                    f"| {name} | {suffix} | {theirs:.3f} s | {ours:.2f} s | {target:.2f} s{verdict} |"
                )


if __name__ == "__main__":
    main()
