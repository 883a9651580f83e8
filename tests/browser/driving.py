"""What a user does on the page, and what they see there."""

import contextlib
import dataclasses
import json
import re
import shlex
import subprocess
import time

import pytest
from playwright.sync_api import expect

from serving import COMMAND, PATIENCE


def eventually(check):
    """As Playwright's `expect` does, tries again until the page has caught up."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with contextlib.suppress(AssertionError):
            return check()
        time.sleep(0.05)
    return check()


def shows(locator, *values):
    """The text's last numbers come to be these values, to every digit that it has."""
    eventually(lambda: _ends_in(locator.inner_text(), values))


def _ends_in(words, values):
    written = re.findall(r"-?\d[\d,]*\.?\d*", words.replace("\N{MINUS SIGN}", "-"))
    assert len(written) >= len(values), words
    for text, value in zip(written[-len(values) :], values, strict=True):
        decimals = len(text.partition(".")[2])
        close = min(0.5001 * 10**-decimals, 0.01 * abs(value))
        assert float(text.replace(",", "")) == pytest.approx(value, abs=close)


def go(page, view):
    page.get_by_role("link", name=view).click()


def press(page, name):
    page.get_by_role("button", name=name).click()


def row(page, project):
    return page.locator(f"tr[data-project={json.dumps(project)}]")


def force(page, project, way):
    row(page, project).get_by_label(way, exact=True).check()


def enter(page, label, amount):
    """Returns once the server has any change, since its answer may move what is clicked next."""
    box = page.get_by_label(label, exact=True)
    box.fill(str(amount))
    box.press("Enter")
    expect(page.locator("body.waiting")).to_have_count(0)


def finished(page):
    expect(page.locator("[data-state]")).to_have_attribute("data-state", "final")


def shows_answer(page, result):
    finished(page)
    rows = page.locator("tr.funded, tr.came-in")
    assert set(rows.evaluate_all("rows => rows.map(r => r.dataset.project)")) == set(result.funded)
    shows(page.locator("#value .number"), result.estimate.objective.value)
    shows(page.locator("#funding p").last, result.spent, result.budget)


def keep(page, name):
    page.get_by_label("Scenario's name").fill(name)
    press(page, "Keep")
    expect(page.locator(".keep")).to_contain_text(f"Kept as “{name}”")


def downloaded(page, button, folder):
    with page.expect_download() as download:
        press(page, button)
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def drop(page, name, content):
    script = """([name, bytes]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    page.get_by_role("link", name="Open").wait_for()
    page.evaluate(script, [name, list(content)])


def with_rules(problem, **rules):
    return dataclasses.replace(problem, rules=dataclasses.replace(problem.rules, **rules))


def run_again(page, folder):
    """What the command under Take away prints for the problem file beside it."""
    downloaded(page, "Problem file", folder)
    _, *arguments = shlex.split(page.locator("#command").inner_text())
    return json.loads(subprocess.check_output([*COMMAND, *arguments, "--json"], cwd=folder))


def as_json(result):
    return json.loads(json.dumps(result.to_dict()))
