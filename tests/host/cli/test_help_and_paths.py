import pytest

from fluidrig.cli import COMMANDS

TOO_LONG = "x" * 300


def test_no_summary_is_cut_short(fluidrig_command):
    summaries = fluidrig_command("--help").out.partition("Commands:")[2]
    assert [line.split()[0] for line in summaries.strip().splitlines()] == list(COMMANDS)
    assert "..." not in summaries


@pytest.mark.parametrize("command", COMMANDS)
def test_usage_marks_each_argument_once(fluidrig_command, command):
    usage = fluidrig_command(command, "--help").out.splitlines()[0]
    assert "[[" not in usage and "...]..." not in usage and "...}..." not in usage


@pytest.mark.parametrize("words", [("init",), ("report",), ("reduce", "densimeter"), ("demo", "--out")])
def test_a_name_that_the_system_refuses_is_bad_input(fluidrig_command, tmp_path, words):
    outcome = fluidrig_command(*words, tmp_path / TOO_LONG)
    assert outcome.code == 2
    assert TOO_LONG in outcome.err and outcome.err.count("\n") == 1


def test_the_demo_needs_a_folder(fluidrig_command, tmp_path):
    (tmp_path / "taken").touch()
    outcome = fluidrig_command("demo", "--out", tmp_path / "taken")
    assert outcome.code == 2 and "this is a file" in outcome.err
