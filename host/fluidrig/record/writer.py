"""Writes a record. It is committed every 0.4 s, so a killed program loses under a second."""

import json
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from fluidrig.errors import InputError, RigError
from fluidrig.link.controller import Controller
from fluidrig.link.description import Event, Update
from fluidrig.record.reader import Record, Span
from fluidrig.record.schema import APPLICATION_ID, FORMAT, TABLES

COMMIT_S = 0.4
_compact = json.JSONEncoder(separators=(",", ":")).encode


class Recorder:
    """A write that fails is reported by the next `flush`, so that it cannot get in the way of stopping the rig."""

    def __init__(self, path: Path, now: Callable[[], float], elapsed: float) -> None:
        self.path = path
        self._now = now
        self._origin = now() - elapsed
        self._database = sqlite3.connect(path)
        self._database.execute("PRAGMA journal_mode = WAL")
        self._streams: dict[str, int] = {}
        self._controllers: dict[str, Controller] = {}
        self._samples: list[tuple[Any, ...]] = []
        self._committed_at = time.monotonic()
        self._failure: sqlite3.Error | None = None

    @classmethod
    def create(cls, path: Path, now: Callable[[], float], meta: dict[str, Any]) -> Self:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(exist_ok=False)
        except FileExistsError:
            raise InputError(f"{path}: it exists, and a record is never overwritten. Give another name.") from None
        except OSError as error:
            raise InputError(f"{path}: it cannot be made ({error.strerror}). Choose another folder.") from None
        meta = {"started": datetime.now(UTC).isoformat(timespec="seconds"), "fluidrig": version("fluidrig"), **meta}
        try:
            recorder = cls(path, now, 0.0)
            recorder._database.executescript(
                f"BEGIN; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT}; {TABLES}"
            )
            recorder._database.executemany(
                "INSERT INTO meta VALUES (?, ?)", [(k, _compact(v)) for k, v in meta.items()]
            )
            recorder._database.commit()
        except sqlite3.Error as error:
            raise RigError(f"{path}: it cannot be written ({error}). Free some disk space.") from None
        return recorder

    @classmethod
    def resume(cls, path: Path, now: Callable[[], float]) -> Self:
        with Record(path) as record:
            ended = record.duration()
            # Only the PC's calendar knows how long the pause was. It cannot make time run backwards.
            by_calendar = (datetime.now(UTC) - datetime.fromisoformat(record.meta["started"])).total_seconds()
        try:
            recorder = cls(path, now, max(ended + 2, by_calendar))
        except sqlite3.Error as error:
            raise InputError(f"{path}: it cannot be written ({error}). Check the disk, and the permissions.") from None
        recorder.add_event(Event(recorder._origin + ended, "", "gap", "nothing was recorded until the run was resumed"))
        return recorder

    def follow(self, controller: Controller) -> None:
        self._controllers[controller.name] = controller
        self._begin_stream(controller, controller.settings())
        controller.link.on_update.append(partial(self._add_update, controller.name))
        controller.link.on_event.append(self.add_event)

    def _begin_stream(self, controller: Controller, settings: dict[str, Any]) -> None:
        link = controller.link
        row = controller.name, _compact(link.identity), _compact(link.description.items), _compact(settings)
        self._streams[controller.name] = self._write("INSERT INTO streams VALUES (NULL, ?, ?, ?, ?)", row)

    def _add_update(self, name: str, update: Update) -> None:
        seconds = round(update.time - self._origin, 4)
        self._samples.append((self._streams[name], update.sequence, update.tick, seconds, _compact(update.counts)))

    def add_event(self, event: Event) -> None:
        row = round(event.time - self._origin, 4), event.controller, event.kind, event.text, _compact(event.data)
        self._write("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", row)
        if event.kind == "reboot":
            controller = self._controllers[event.controller]
            self._begin_stream(controller, {})
            with suppress(RigError):  # if it is gone again, the next stream will have them
                row = _compact(controller.settings()), self._streams[controller.name]
                self._write("UPDATE streams SET settings = ? WHERE id = ?", row)

    def span(self, controller: Controller, updates: Sequence[Update]) -> Span:
        return Span(self._streams[controller.name], updates[0].sequence, updates[-1].sequence)

    def add_point(self, point: dict[str, Any]) -> None:
        """A point is written whole, together with the samples that it names."""
        self._write("INSERT INTO points VALUES (NULL, ?, ?)", (self._now() - self._origin, _compact(point)))
        self.flush(now=True)

    def _write(self, statement: str, row: tuple[Any, ...]) -> int:
        if self._failure is None:
            try:
                return self._database.execute(statement, row).lastrowid or 0
            except sqlite3.Error as error:
                self._failure = error
        return 0

    def flush(self, now: bool = False) -> None:
        if not now and time.monotonic() - self._committed_at < COMMIT_S and len(self._samples) < 10_000:
            return
        samples, self._samples, self._committed_at = self._samples, [], time.monotonic()
        if self._failure is None:
            try:
                self._database.executemany("INSERT INTO samples VALUES (?, ?, ?, ?, ?)", samples)
                self._database.commit()
                return
            except sqlite3.Error as error:
                self._failure = error
        raise RigError(f"{self.path}: it cannot be written ({self._failure}). Free some disk space.")

    def close(self) -> None:
        try:
            if self._failure is None:
                self.flush(now=True)
                with suppress(sqlite3.Error):  # a reader is in the way, and will fold the log in itself
                    self._database.execute("PRAGMA busy_timeout = 0")
                    self._database.execute("PRAGMA journal_mode = DELETE")
        finally:
            self._failure = self._failure or sqlite3.Error("it is closed")  # so that closing twice is harmless
            self._database.close()
