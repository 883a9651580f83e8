"""What is open. It lives in the server, so a reload of the page loses nothing."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from threading import RLock
from typing import Any

import sofcrd

from . import scenarios, sources
from .reading import FileReading, ReadingOptions
from .scenarios import Scenario
from .sources import GivenFile, OpenedFile


class Session:
    def __init__(self, file: Path | None, examples: Mapping[str, str], most_bytes: int) -> None:
        """`examples` gives each bundled problem's title, and `most_bytes` limits a file's size."""
        self.examples, self.most_bytes = examples, most_bytes
        self.reading: FileReading | None = None
        # Rises with each reading, so that a page can tell that it is out of date.
        self.revision = 0
        self._given = None if file is None else GivenFile(file, most_bytes)
        self._shows_given = False
        # By the source's name, so that a file that is opened again finds them as it left them.
        self._scenarios: dict[str, list[Scenario]] = {}
        self._settings: dict[str, ReadingOptions] = {}
        self._lock = RLock()
        if file is not None:
            self.read_given()

    def read_given(self) -> None:
        if self._given is None:
            raise sofcrd.ProblemError("the workbench was started without a file")
        with self._lock:
            self._open(self._given.read())
            self._shows_given = True

    def upload(self, name: str, content: bytes) -> None:
        self._open(sources.uploaded(name, content))

    def open_example(self, name: str) -> None:
        self._open(sources.example(name))

    def configure(self, settings: ReadingOptions) -> None:
        with self._lock:
            self._read(self.opened().source, settings)

    @property
    def scenarios(self) -> list[Scenario]:
        return self._scenarios.get(self.reading.source.name, []) if self.reading else []

    def add_scenarios(self, new: list[Scenario]) -> None:
        with self._lock:
            self._scenarios[self.opened().source.name] = scenarios.merged(self.scenarios, new)

    def remove_scenario(self, name: str) -> None:
        with self._lock:
            kept = [scenario for scenario in self.scenarios if scenario.name != name]
            self._scenarios[self.opened().source.name] = kept

    def opened(self) -> FileReading:
        if self.reading is None:
            raise sofcrd.ProblemError("open a file first")
        return self.reading

    def status(self) -> dict[str, Any]:
        changed = self._shows_given and self._given is not None and self._given.has_changed
        return {"revision": self.revision, "changed": changed}

    def state(self) -> dict[str, Any]:
        with self._lock:
            return {
                **self.status(),
                "examples": self.examples,
                "most_bytes": self.most_bytes,
                "file": self.reading and self.reading.summary(),
                "scenarios": self.scenarios,
            }

    def _open(self, source: OpenedFile) -> None:
        saved: list[Scenario] = []
        with self._lock:
            if source.name.lower().endswith(scenarios.SUFFIX):
                content = scenarios.read(source.content)
                name = f"{Path(content.source).stem}.toml"
                source, saved = sources.uploaded(name, content.problem.encode()), content.scenarios
                self._settings.pop(name, None)
            self._read(source, self._settings.get(source.name, ReadingOptions()))
            self._shows_given = False
            self.add_scenarios(saved)

    def _read(self, source: OpenedFile, settings: ReadingOptions) -> None:
        self.reading = FileReading(source, settings)
        self._settings[source.name] = settings
        self.revision += 1
