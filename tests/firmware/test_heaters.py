"""The heater loops, judged from the emulator's physics."""

import pytest

from fluidrig import InputError, RigError


def started(emulated, kelvin=115.0, **cryostat):
    rig = emulated("thermal", cryostat={"start_temperature": kelvin, **cryostat})
    rig["thermal"].set("setpoint", kelvin)
    rig["thermal"].do("start")
    return rig, rig["thermal"], rig.emulator.plant("thermal")


@pytest.mark.parametrize("kelvin", [70.0, 115.0, 315.0])
def test_the_cell_settles_without_wind_up_and_is_stable_only_with_its_ends(emulated, kelvin):
    rig, thermal, cell = started(emulated, kelvin, bath_temperature=65.0)
    thermal.set("setpoint", kelvin + 5)
    hottest = 0.0
    while thermal.get("state") != "stable":
        rig.wait(1)
        hottest = max(hottest, cell.middle)
        assert rig.now() < 1500
    assert hottest - (kelvin + 5) < 0.005
    top_drop = (0.04 * 0.2 + 0.0005 * (kelvin + 5 - 65)) / 5  # its losses cross 5 W/K
    assert (cell.top + top_drop, cell.middle, cell.bottom) == pytest.approx([kelvin + 5] * 3, abs=0.004)
    assert cell.guard - cell.top == pytest.approx(-0.2, abs=0.01)


def test_a_middle_on_target_with_cold_ends_is_not_stable(emulated):
    rig, thermal, cell = started(emulated)
    thermal.set("band", "0.1 K")
    thermal.set("setpoint", "117 K")
    rig.collect("thermal", 1, lambda update: update["temperature"] > 116.9, 400)
    assert cell.middle - cell.bottom > 0.1
    rig.wait_for("thermal", "stable", 900)
    assert cell.middle - cell.bottom < 0.004


def test_a_step_of_the_set_point_does_not_kick_the_derivative(emulated):
    rig, thermal, cell = started(emulated)
    thermal.set("kp", ["10 W/K"] * 5)
    thermal.set("kd", ["500 J/K"] * 5)
    rig.wait(20)
    thermal.set("setpoint", "115.1 K")
    rig.wait(0.5)
    assert cell.duty * 35 == pytest.approx(1.0, abs=0.15)


def test_a_ramp_keeps_its_rate_and_can_turn_round(emulated):
    rig, thermal, cell = started(emulated)
    thermal.set("ramp", "0.6 K/min")
    thermal.set("setpoint", "125 K")
    rig.wait(300)
    before = cell.middle
    rig.wait(100)
    assert cell.middle - before == pytest.approx(1.0, abs=0.03)
    assert thermal.get("state") == "ramping"
    thermal.set("setpoint", "115 K")
    rig.wait(50)
    assert thermal.get("target") == pytest.approx(118.5, abs=0.02)


@pytest.mark.parametrize("loop", ["", "guard_"])
def test_changes_between_manual_and_automatic_make_no_bump(emulated, loop):
    rig, thermal, cell = started(emulated)
    thermal.set("reflux", "on")  # a load, so that there is a power to keep
    rig.wait(400)

    def watts():
        return cell.guard_duty * 40 if loop else cell.duty * 35

    for mode in ("manual", "automatic"):
        before = watts()
        thermal.set(f"{loop}mode", mode)
        rig.wait(0.26)
        assert before > 3
        assert watts() == pytest.approx(before, abs=0.4)
        thermal.set("setpoint", "117 K") if mode == "manual" and not loop else rig.wait(5)


def test_reflux_cools_and_is_never_stable(emulated):
    rig, thermal, cell = started(emulated)
    thermal.set("reflux", "on")
    assert "stable" not in {update["state"] for update in rig.collect("thermal", 600)}
    thermal.set("setpoint", "100 K")
    rig.wait(100)
    before = cell.middle
    rig.wait(100)
    assert before - cell.middle == pytest.approx(0.09 * (before - 76) * 100 / (3.8 * 273), rel=0.05)
    thermal.do("stop")
    assert not cell.is_powered


def test_it_runs_on_with_no_host(emulated):
    rig, thermal, cell = started(emulated)
    thermal.set("setpoint", "120 K")
    rig.emulator.inject("thermal", "unplugged")
    rig.emulator.wait(800)
    assert cell.middle == pytest.approx(120, abs=0.002)


def test_a_silent_host_stops_it_when_that_is_the_policy(emulated):
    rig, thermal, cell = started(emulated)
    thermal.set("host_timeout", "10 s")
    rig.wait(30)  # the host's pings keep it going
    rig.emulator.wait(11)
    assert not cell.is_powered
    assert thermal.get("fault") == "host_silent"


def test_max_temperature_trips_it_and_holds_the_fault_while_it_is_hot(emulated):
    rig, thermal, cell = started(emulated)
    thermal.set("max_temperature", "116 K")
    with pytest.raises(InputError, match="below max_temperature"):
        thermal.set("setpoint", "116 K")
    thermal.set("mode", "manual")
    thermal.set("manual_power", "35 W")
    with pytest.raises(RigError, match="over_temperature"):
        rig.wait(60)
    with pytest.raises(RigError, match="still there"):
        thermal.do("clear")
    assert cell.middle < 117


def test_the_bench_heater_settles(emulated):
    rig = emulated("bench-heater")
    rig["heater"].set("setpoint", "50 degC")
    rig["heater"].do("start")
    rig.wait_for("heater", "stable", 900)
    assert rig.emulator.plant("heater").temperature == pytest.approx(323.15, abs=0.2)


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ("sensor_open", "sensor_open"),
        ("sensor_shorted", "sensor_shorted"),
        ("sensor_fallen", "not_heating"),
        ("heater_open", "not_heating"),
        ("heater_stuck_on", "runaway"),
        ("thermometer_reset", "chip_lost"),
    ],
)
def test_the_bench_heater_fails_safe(emulated, fault, code):
    rig = emulated("bench-heater")
    rig["heater"].do("start")
    rig.wait(400)
    rig.emulator.inject("heater", fault)
    with pytest.raises(RigError, match=code):
        rig.wait(300)
    rig.emulator.wait(1)
    block = rig.emulator.plant("heater")
    assert not block.is_powered
    assert block.temperature < 313 + 10


@pytest.mark.parametrize(("kelvin", "from_boot"), [(78.0, False), (200.0, False), (115.0, True)])
def test_a_shorted_couple_cannot_hide_a_guard_heater_that_is_stuck_on(emulated, kelvin, from_boot):
    faults = {"thermal": ["guard_sensor_shorted"] * from_boot}
    rig = emulated("thermal", cryostat={"start_temperature": kelvin}, faults=faults)
    rig["thermal"].set("setpoint", kelvin)
    rig["thermal"].do("start")
    rig.wait(5)
    for fault in ("guard_sensor_shorted", "guard_heater_stuck_on"):
        rig.emulator.inject("thermal", fault)
    with pytest.raises(RigError, match="guard_sensor_shorted"):
        rig.wait(300)
    rig.emulator.wait(30)
    assert rig.emulator.plant("thermal").guard < kelvin + 10
