import math

import GTC
import pytest
from pytest import approx

from fluidrig.errors import InputError
from fluidrig.reduce import reduce_piston_gauge
from shipped_examples import changed, example_rows

(ROW,) = example_rows("piston-gauge")
STEEL = {
    "pressure_coefficient": None,
    "piston_modulus": 2e11,
    "piston_poisson": 0.28,
    "cylinder_modulus": 2e11,
    "cylinder_poisson": 0.28,
    "cylinder_outer_radius": 3 * math.sqrt(ROW["area"] / math.pi),
}


def reduced(**changes):
    return reduce_piston_gauge([changed(ROW, **changes)]).rows[0]


def test_check_value():
    assert reduced()["pressure"] == approx(1_959_240.5, abs=0.05)
    assert not reduce_piston_gauge([ROW]).warnings


def test_the_published_terms_of_the_pressure_coefficient():
    def b(**changes):
        return reduced(**STEEL | changes)["pressure_coefficient"] * 1e13

    rigid_piston = b(piston_modulus=1e30)
    terms = [b() - rigid_piston, rigid_piston, b(outside_pressure_ratio=1) - b(), b(end_pressure_ratio=1) - b()]
    assert terms == approx([-4, 38, -112, 14], abs=0.501)


def test_every_correction_and_its_uncertainty_agree_with_gtc():
    extra = {"surface_tension": 0.03, "circumference": 0.05, "tare": -0.02, "head": 0.3, "fluid_density": 860}
    x = {name: GTC.ureal(value, abs(value) * 1e-4) for name, value in (ROW | extra).items()}
    weight = (x["mass"] * (1 - x["air_density"] / x["mass_density"]) + 0.5 * (1 - x["air_density"] / 14500)) * x[
        "gravity"
    ]
    force = weight + x["surface_tension"] * x["circumference"] + x["tare"]
    nominal = force / (x["area"] * (1 + x["expansion"] * (x["temperature"] - x["reference_temperature"])))
    expected = 2 * nominal / (1 + GTC.sqrt(1 + 4 * x["pressure_coefficient"] * nominal))
    expected += (x["fluid_density"] - x["air_density"]) * x["gravity"] * x["head"]
    row = reduced(**extra, other_masses=[0.5], other_densities=[14500], **{f"u_{name}": x[name].u for name in x})
    assert row["pressure"] == approx(expected.x, rel=1e-13)
    shares = {name: abs(GTC.component(expected, term)) for name, term in x.items()}
    assert row["budget"]["pressure"] == approx(shares, rel=1e-4, abs=1e-6)


def test_the_implicit_equation_holds_at_high_pressure():
    row = reduced(area=4e-7, temperature=296.15, pressure_coefficient=3e-12, pressure_coefficient_2=1e-21)
    p = row["pressure"]
    assert p * 4e-7 * (1 + 3e-12 * p + 1e-21 * p * p) == approx(40 * 9.80101 * (1 - 1.18 / 7920), rel=1e-13)


@pytest.mark.parametrize(
    "changes", [{"temperature": 23.5}, {"gravity": 0.98}, {"air_density": 11.8}, {"pressure_coefficient": 1e-8}]
)
def test_warnings(changes):
    assert len(reduce_piston_gauge([changed(ROW, **changes)]).warnings) == 1


@pytest.mark.parametrize(
    ("changes", "blamed"),
    [
        ({"pressure_coefficient": None}, "pressure_coefficient"),
        ({"pressure_coefficient": -1e-6}, "pressure_coefficient"),
        (STEEL | {"pressure_coefficient": 0}, "pressure_coefficient"),
        (STEEL | {"cylinder_outer_radius": 1e-3}, "cylinder_outer_radius"),
        ({"head": 0.1}, "fluid_density"),
        ({"mass_density": 1}, "air_density"),
        ({"tare": -1000}, "tare"),
    ],
)
def test_refusals(changes, blamed):
    with pytest.raises(InputError, match=f"^row 1, {blamed}: "):
        reduced(**changes)
