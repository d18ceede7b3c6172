"""What every unit does about faults, resets and settings."""

import pytest

from fluidrig import InputError, RigError
from fluidrig.link.discovery import open_controllers

STARTS = {"thermal": "start", "buoy": "lift", "flow": "start"}


def running(emulated, unit):
    rig = emulated(unit)
    if unit == "thermal":
        rig[unit].set("setpoint", "120 K")
    rig[unit].do(STARTS[unit])
    rig.wait(3)
    assert rig.emulator.plant(unit).is_powered
    return rig


def after_reboot(rig, name):
    reboots = rig[name].link.reboots
    for _ in range(60):
        rig.emulator.wait(0.25)
        rig.poll()
    assert rig[name].link.reboots == reboots + 1
    return rig[name]


@pytest.mark.parametrize("unit", STARTS)
@pytest.mark.parametrize(
    ("mishap", "cause", "fault"),
    [("power_loss", "power", "none"), ("soft_reset", "restart", "none"), ("hang", "watchdog", "watchdog")],
)
def test_after_a_reset_the_outputs_stay_off_and_the_cause_is_told(emulated, unit, mishap, cause, fault):
    rig = running(emulated, unit)
    rig.emulator.inject(unit, mishap)
    controller = after_reboot(rig, unit)
    assert (controller.link.identity["reset"], controller.get("fault")) == (cause, fault)
    assert not rig.emulator.plant(unit).is_powered


@pytest.mark.parametrize("unit", STARTS)
def test_ctrl_c_leaves_a_safe_repl_with_no_watchdog(emulated, unit):
    rig = running(emulated, unit)
    pico = rig.emulator.station(unit).pico
    pico.usb.to_board += b"\x03\x03"
    rig.emulator.wait(0.01)
    assert not rig.emulator.plant(unit).is_powered
    rig.emulator.wait(20)
    assert b">>> " in pico.usb.to_host
    assert pico.boots == 1


def test_a_hung_program_loses_its_power_before_the_watchdog_bites(emulated):
    rig = running(emulated, "thermal")
    rig.emulator.inject("thermal", "hang")
    rig.emulator.wait(0.6)
    cell = rig.emulator.plant("thermal")
    assert cell.duty == 1
    assert not cell.is_powered


def test_a_dead_tick_starves_the_watchdog(emulated):
    rig = running(emulated, "buoy")
    rig.emulator.inject("buoy", "tick_exception")
    assert after_reboot(rig, "buoy").get("fault") == "watchdog"


@pytest.mark.parametrize(
    ("unit", "fault", "code"),
    [
        ("thermal", "sense_lead_open", "sensor_open"),
        ("thermal", "guard_sensor_open", "guard_sensor_open"),
        ("thermal", "thermometers_absent", "chip_lost"),
        ("buoy", "water_lost", "no_water"),
        ("buoy", "shunt_absent", "chip_lost"),
        ("flow", "left_switch_broken", "switch_open"),
        ("flow", "encoder_absent", "chip_lost"),
        ("flow", "transducer_lost", "transducer_lost"),
    ],
)
def test_a_fault_latches_until_it_is_cleared_with_its_cause_gone(emulated, unit, fault, code):
    rig = running(emulated, unit)
    controller = rig[unit]
    rig.emulator.inject(unit, fault)
    with pytest.raises(RigError, match=code):
        rig.wait(20)
    for _ in range(30):
        rig.emulator.wait(0.13)
        with pytest.raises(RigError, match="still there"):
            controller.do("clear")
    rig.emulator.repair(unit, fault)
    rig.emulator.wait(10)
    assert controller.do("stop") == "fault"
    with pytest.raises(RigError, match="clear it first"):
        controller.do(STARTS[unit])
    assert controller.do("clear") == "idle"
    controller.do(STARTS[unit])
    rig.wait(5)
    assert rig.emulator.plant(unit).is_powered


def test_a_failed_sensor_reads_as_unknown(emulated):
    rig = emulated("thermal")
    rig.emulator.inject("thermal", "sensor_shorted")
    rig.emulator.wait(3)
    assert rig["thermal"].get("temperature") is None


def test_saved_settings_outlive_a_power_cut_and_controls_do_not(emulated):
    rig = emulated("buoy")
    for name, value in (("band", "300 nm"), ("trim", "5 um")):
        rig["buoy"].set(name, value)
    rig["buoy"].do("save")
    rig["buoy"].set("band", "400 nm")
    rig.emulator.inject("buoy", "power_loss")
    buoy = after_reboot(rig, "buoy")
    assert (buoy.get("band"), buoy.get("trim")) == (300e-9, 0)
    buoy.do("forget")
    assert buoy.get("band") == 200e-9


def test_a_saved_limit_below_the_default_set_point_still_loads(emulated):
    rig = emulated("thermal", cryostat={"start_temperature": 80.0})
    rig["thermal"].set("max_temperature", "90 K")
    rig["thermal"].do("save")
    rig.emulator.inject("thermal", "power_loss")
    thermal = after_reboot(rig, "thermal")
    assert (thermal.get("fault"), thermal.get("max_temperature")) == ("none", 90)
    with pytest.raises(RigError, match="below max_temperature"):
        thermal.do("start")


def test_forgetting_cannot_leave_a_control_beyond_its_limit(emulated):
    buoy = emulated("buoy")["buoy"]
    buoy.set("trim_limit", "100 um")
    buoy.set("trim", "80 um")
    with pytest.raises(RigError, match="trim_limit"):
        buoy.do("forget")


@pytest.mark.parametrize("writes", range(3))
def test_a_power_cut_in_mid_write_leaves_the_old_settings(emulated, writes):
    rig = emulated("buoy")
    rig["buoy"].set("band", "300 nm")
    rig["buoy"].do("save")
    rig["buoy"].set("band", "400 nm")
    rig.emulator.station("buoy").pico.flash_writes_left = writes
    with pytest.raises(RigError, match="was reset"):
        rig["buoy"].do("save")
    assert (rig["buoy"].get("band"), rig["buoy"].get("fault")) == (300e-9, "none")


@pytest.mark.parametrize("unit", STARTS)
@pytest.mark.parametrize("command", ["save", "forget"])
def test_flash_is_not_written_while_a_loop_is_active(emulated, unit, command):
    rig = running(emulated, unit)
    with pytest.raises(RigError, match="stop it first"):
        rig[unit].do(command)
    assert list(rig.emulator.station(unit).pico.flash.files) == ["board.cfg"]


def test_corrupt_settings_are_a_fault_until_they_are_replaced(emulated):
    rig = emulated("flow")
    rig.emulator.inject("flow", "corrupt_settings")
    flow = after_reboot(rig, "flow")
    with pytest.raises(RigError, match="bad_settings"):
        flow.do("clear")
    flow.do("forget")
    assert flow.do("clear") == "idle"


def test_a_board_with_a_damaged_board_file_still_says_why(emulated):
    rig = emulated("flow")
    rig["flow"].link.close()
    files = rig.emulator.station("flow").pico.flash.files
    files["board.cfg"] = files["board.cfg"][:-20]
    rig.emulator.inject("flow", "power_loss")
    (board,) = open_controllers(rig.emulator)
    assert (board.name, board.get("fault")) == ("unconfigured", "board_file")
    assert "board.cfg is damaged" in board.get("detail")


def test_the_circuit_cannot_be_changed_over_the_link(emulated):
    rig = emulated("buoy")
    with pytest.raises(InputError, match="board file"):
        rig["buoy"].set("drive_span", "3 A")
    with pytest.raises(RigError, match="cannot be changed"):
        rig["buoy"].link.request("change", "drive_span 3000000")
