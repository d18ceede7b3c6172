import sqlite3
from contextlib import closing
from datetime import datetime

import pytest

from fluidrig import InputError, Record, RigError
from fluidrig.record.writer import Recorder


def test_it_holds_the_counts_the_events_and_what_was_in_force(emulated, tmp_path):
    rig = emulated("thermal", record=tmp_path / "run.sqlite")
    rig["thermal"].set("setpoint", "116 K")
    rig.note("a note")
    live = rig.collect("thermal", 5)
    rig.close()
    assert [path.name for path in tmp_path.iterdir()] == ["run.sqlite"]
    with Record(tmp_path / "run.sqlite") as record:
        assert [update.counts for update in record.updates("thermal")][-5:] == [update.counts for update in live]
        assert {"setpoint = 116 K", "a note"} <= {event.text for event in record.events()}
        assert "buoy_mass" in record.meta["files"]["rig.toml"]
        (stream,) = record.streams()
        assert stream.setting("reference_resistance") == 2152.64
        assert stream.identity["firmware"] == record.meta["fluidrig"]


def test_it_can_be_read_while_it_is_written(emulated, tmp_path):
    rig = emulated("thermal", record=tmp_path / "run.sqlite")
    with Record(tmp_path / "run.sqlite") as record:
        counts = []
        for _ in range(2):
            rig.wait(10)
            rig.recorder.flush(now=True)
            counts.append(len(list(record.updates("thermal"))))
        rig.close()
    assert counts[1] - counts[0] == 10


def test_it_is_never_overwritten(emulated, tmp_path):
    (tmp_path / "run.sqlite").write_bytes(b"precious")
    with pytest.raises(InputError, match="never overwritten"):
        emulated("thermal", record=tmp_path / "run.sqlite")
    assert (tmp_path / "run.sqlite").read_bytes() == b"precious"


@pytest.mark.parametrize("content", [b"", b"temperature [K]\n115\n" * 100])
def test_another_kind_of_file_is_refused(tmp_path, content):
    (tmp_path / "run.sqlite").write_bytes(content)
    with pytest.raises(InputError, match="not a record"):
        Record(tmp_path / "run.sqlite")


def test_a_newer_format_is_refused(emulated, tmp_path):
    emulated("thermal", record=tmp_path / "run.sqlite").close()
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="format 2, newer"):
        Record(tmp_path / "run.sqlite")


def test_a_full_disk_stops_the_rig_and_keeps_what_was_written(emulated, tmp_path):
    rig = emulated("thermal", record=tmp_path / "run.sqlite")
    rig["thermal"].set("setpoint", "150 K")
    rig["thermal"].do("start")
    rig.wait(20)
    rig.recorder.flush(now=True)
    rig.recorder._database.execute("PRAGMA max_page_count = 1")  # no more than it has
    cell = rig.emulator.plant("thermal")
    rig.emulator.close = lambda: None  # so that it is the host that stops the heater
    with pytest.raises(RigError, match="disk is full"), rig:
        rig.wait(20_000)
    assert cell.duty == 0
    with Record(tmp_path / "run.sqlite") as record:
        assert len(list(record.updates("thermal"))) >= 20


def test_the_pcs_calendar_does_not_move_the_time_base(emulated, tmp_path, monkeypatch):
    rig = emulated("thermal", record=tmp_path / "run.sqlite")
    rig.wait(5)
    rig.close()

    class YearAgo(datetime):
        @classmethod
        def now(cls, zone):
            return datetime(2001, 1, 1, tzinfo=zone)

    monkeypatch.setattr("fluidrig.record.writer.datetime", YearAgo)
    monkeypatch.setattr("time.time", lambda: 0.0)
    rig = emulated("thermal")
    rig.record_to(Recorder.resume(tmp_path / "run.sqlite", rig.now))
    rig.wait(5)
    rig.close()
    with Record(tmp_path / "run.sqlite") as record:
        times = [update.time for update in record.updates("thermal")]
    assert times == sorted(times)
    assert times[-1] < 15
