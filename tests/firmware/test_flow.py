"""The flow generator's loop, judged from the emulator's physics."""

import math
from statistics import fmean

import pytest

from fluidrig import RigError
from fluidrig.emulator.person import Person

STROKE = 0.1264
VOLUME_A_TURN = math.pi / 4 * (5.08**2 - 1.27**2) * 0.127e-6
CM_HG = 1333.224


def primed(emulated, element="large", liquid="heavy-oil", **flow):
    rig = emulated("flow", flow=flow)
    person = Person(rig.emulator)
    person.act("supply", liquid)
    person.act("element", element)
    rig.emulator.plant("flow").hydraulics.prime()
    return rig


def test_the_valve_follows_the_switches_over_many_strokes(emulated):
    rig = primed(emulated, stroke=0.012, start_position=0.005)
    rig["flow"].set("stroke", 0.012)
    rig["flow"].set("speed", "69 rpm")
    rig["flow"].do("start")
    plant, turns, spool = rig.emulator.plant("flow"), [], 0.0
    while len(turns) < 30:
        rig.wait(0.1)
        assert plant.flow >= 0
        if plant.spool in (0, 1) and plant.spool != spool:
            spool = plant.spool
            turns.append(plant.position)
    assert all(0.012 < position < 0.0125 for position in turns[::2])
    assert all(-0.0005 < position < 0 for position in turns[1::2])
    assert plant.blocked_volume == 0


@pytest.mark.parametrize("start", [-1.5e-3, 0.0, STROKE - 3e-3, STROKE, STROKE + 1.5e-3])
def test_it_finds_its_place_from_anywhere(emulated, start):
    rig = primed(emulated, start_position=start)
    rig["flow"].do("start")
    rig.collect("flow", 3, lambda update: update["position"] is not None, 20)
    rig["flow"].do("stop")
    rig.wait(2)
    plant = rig.emulator.plant("flow")
    assert rig["flow"].get("position") == pytest.approx(plant.position, abs=0.15e-3)
    assert not plant.hit_hard_stop
    assert plant.blocked_volume == 0
    assert not plant.is_powered


@pytest.mark.parametrize("rpm", [2, 4.67, 30, 66.4, 69])
def test_it_holds_any_speed_and_reports_the_true_flow(emulated, rpm):
    rig = primed(emulated, "nozzle", start_position=0.01)
    rig["flow"].set("speed", f"{rpm} rpm")
    rig["flow"].do("start")
    rig.wait_for("flow", "steady", 40)
    turns, since = rig.emulator.plant("flow").turns, rig.now()
    updates = rig.collect("flow", 30, lambda update: update["steady"], 35)
    true_speed = (rig.emulator.plant("flow").turns - turns) / (rig.now() - since)
    assert true_speed == pytest.approx(rpm / 60, rel=1e-3)
    assert fmean(update["flow"] for update in updates) == pytest.approx(true_speed * VOLUME_A_TURN, rel=1e-3)


@pytest.mark.parametrize(
    ("element", "liquid", "flow", "cm_hg"),
    [
        ("large", "heavy-oil", 2.67, 13.00276),
        ("nozzle", "heavy-oil", 2.67, 54.74910),
        ("small", "light-oil", 0.1877, 46.91184),
    ],
)
def test_the_pressure_is_steady_only_once_it_has_arrived(emulated, element, liquid, flow, cm_hg):
    rig = primed(emulated, element, liquid)
    zero = fmean(update["pressure"] for update in rig.collect("flow", 10))
    rig["flow"].set("speed", flow * 1e-6 / VOLUME_A_TURN)
    rig["flow"].do("start")
    steady = [update["pressure"] - zero for update in rig.collect("flow", 40) if update["steady"]]
    assert len(steady) > 20
    assert steady == pytest.approx([cm_hg * CM_HG] * len(steady), abs=25)


def test_bleeding_is_at_full_speed_and_clears_the_air(emulated):
    rig = emulated("flow")
    Person(rig.emulator).act("equaliser", "open")
    rig["flow"].do("bleed")
    updates = rig.collect("flow", 55)
    plant = rig.emulator.plant("flow")
    assert plant.speed == pytest.approx(69 / 60, rel=0.01)
    assert plant.hydraulics.air < 1e-3
    assert not any(update["steady"] for update in updates)


def test_too_fast_a_flow_for_the_coil_stops_it(emulated):
    rig = primed(emulated, "small", "light-oil")
    rig["flow"].set("speed", "15 rpm")  # 150 cmHg
    rig["flow"].do("start")
    with pytest.raises(RigError, match="overpressure"):
        rig.wait(10)
    rig.emulator.wait(1)
    plant = rig.emulator.plant("flow")
    assert plant.speed == 0
    assert plant.transducer_pressure < 108 * CM_HG


def test_a_spike_on_the_switches_does_not_reverse_it(emulated):
    rig = primed(emulated)
    rig["flow"].do("start")
    rig.wait_for("flow", "steady", 40)
    for _ in range(20):
        rig.emulator.inject("flow", "switch_spike")
        rig.wait(0.511)
        assert rig["flow"].latest["steady"]


def test_a_new_liquid_takes_minutes_to_mix_in(emulated):
    rig = primed(emulated, "nozzle", "light-oil", start_position=0.0)
    Person(rig.emulator).act("supply", "heavy-oil")
    rig["flow"].set("speed", "66.4 rpm")
    rig["flow"].do("start")
    nozzle = rig.emulator.plant("flow").hydraulics.elements["nozzle"]
    rig.wait(80)
    assert nozzle.liquid.viscosity == pytest.approx(2.3e-6 * 800)
    rig.wait(40)
    left = 20 / (20 + 19.0015 * 12.64)
    assert nozzle.liquid.viscosity == pytest.approx(9e-6 * 800 * (2.3 / 9) ** left, rel=2e-3)


def test_a_limit_beyond_the_transducers_reach_still_stops_it(emulated):
    rig = primed(emulated)
    rig["flow"].set("max_pressure", "180 kPa")
    rig["flow"].set("speed", "10 rpm")
    rig["flow"].do("start")
    rig.emulator.inject("flow", "blocked_element")
    with pytest.raises(RigError, match="overpressure"):
        rig.wait(60)
    rig.emulator.wait(20)
    assert rig.emulator.plant("flow").transducer_pressure < 115 * CM_HG


@pytest.mark.parametrize("rpm", [2, 69])
def test_a_valve_stuck_between_its_ports_is_felt_by_the_motor(emulated, rpm):
    rig = primed(emulated)
    rig["flow"].set("speed", f"{rpm} rpm")
    rig["flow"].do("start")
    rig.wait(10)
    rig.emulator.inject("flow", "valve_stuck_midway")
    with pytest.raises(RigError, match="overload"):
        rig.wait(200)
    assert rig.emulator.plant("flow").blocked_volume < 2 * 5e-6  # twice full scale


def test_a_stiff_screw_still_starts_at_the_lowest_speed(emulated):
    rig = primed(emulated, friction=0.25)
    rig["flow"].set("speed", "2 rpm")
    rig["flow"].do("start")
    assert rig.wait_for("flow", "steady", 40)["measured_speed"] == pytest.approx(2 / 60, rel=0.02)
