import math

import GTC
import pytest
from pytest import approx

from fluidrig.errors import InputError
from fluidrig.reduce import Correlated, reduce_densimeter
from shipped_examples import changed, column, example_rows

ROWS = example_rows("densimeter")
BUOY_DENSITY = 0.73706 / 0.13485 * 1000
AT_500 = changed(ROWS[0], pressure=0, current_fluid=1.1 * (1 - 500 / BUOY_DENSITY))
LEVEL = {"height_vacuum": 1e-3, "height_fluid": 1e-3, "lift_gradient": 14.6}


def reduced(**changes):
    return reduce_densimeter([changed(AT_500, **changes)]).rows[0]


def test_check_values():
    result = reduce_densimeter(ROWS)
    assert column(result, "density") == approx([489.4392, 547.7188], abs=1e-4)
    assert not result.warnings


def test_the_buoy_is_compressed_as_published():
    assert reduced(pressure=35e6)["density"] / 500 - 1 == approx(0.027e-2, abs=0.0005e-2)


@pytest.mark.parametrize("temperature", [70, 74.999, 75, 75.001, 76, 80])
def test_the_bulk_modulus_has_its_limit_about_75_k(temperature):
    ratio = reduced(temperature=temperature)["density"] / reduced(temperature=temperature, pressure=35e6)["density"]
    assert 1 - ratio == approx(35 / (1.3030e5 * 1.01629), rel=1e-8)


def test_contraction_built_in_given_and_tabulated():
    assert reduced(temperature=100)["density"] == approx(500 / 0.996)
    assert reduced(temperature=200, buoy_contraction=0.01)["density"] == approx(500 / 0.995)
    table = {"buoy_temperatures": [100, 200, 300], "buoy_relative_volumes": [0.996, 0.997, 1]}
    row = reduced(temperature=150, u_buoy_relative_volumes=[2e-4, 1e-4, 0], **table)
    assert row["density"] == approx(500 / 0.9965)
    assert row["budget"]["density"] == {"buoy_relative_volumes": approx(1.5e-4 * 500 / 0.9965**2, rel=1e-4)}
    assert reduced(temperature=150, u_buoy_relative_volumes=[1.5e-4], **table)["u_density"] == approx(row["u_density"])
    assert "extrapolated" in reduce_densimeter([changed(AT_500, temperature=90, **table)]).warnings[0]


def test_currents_are_brought_to_one_true_height():
    higher = AT_500["current_fluid"] / (1 + 14.6 * 3e-6)  # more lift for each ampere
    assert reduced(**changed(LEVEL, height_fluid=1.003e-3), current_fluid=higher)["density"] == approx(500, abs=1e-4)
    only_seems_higher = reduced(**changed(LEVEL, height_fluid=1.006e-3), pressure=10e6, window_shift=0.6e-12)
    assert only_seems_higher["density"] == approx(reduced(pressure=10e6)["density"], rel=1e-12)


def test_haynes_figures_for_height_and_voltage():
    assert reduced(**LEVEL, u_height_fluid=2e-6)["u_density"] / 500 == approx(0.029e-2, abs=0.0005e-2)
    assert reduced(u_current_fluid=5e-6 / 0.5)["u_density"] / 500 == approx(0.010e-2, abs=0.0005e-2)


@pytest.mark.parametrize(("temperature", "published"), [(300, 0.03e-2), (100, 0.05e-2)])
def test_haynes_systematic_errors(temperature, published):
    """The paper gives one digit."""
    sources = {"u_height_fluid": 2e-6, "u_current_fluid": 1e-5, "u_buoy_volume": 0.13485e-10, "u_buoy_mass": 1e-8}
    assert reduced(temperature=temperature, **LEVEL, **sources)["u_density"] / 500 == approx(published, abs=0.01e-2)


def test_the_shunts_gain_cancels():
    names = ["current_vacuum", "current_fluid"]
    gain = Correlated.common("shunt", names, [1e-3 * AT_500[name] for name in names])
    assert reduced(correlated=[gain])["u_density"] < 1e-8


def test_budget_agrees_with_gtc():
    given = {
        "buoy_mass": (0.73706e-3, 1e-8),
        "buoy_volume": (0.13485e-6, 1e-11),
        "current_vacuum": (1.1, 1e-5),
        "current_fluid": (1.0, 2e-5),
        "buoy_contraction": (0.004, 1e-4),
        "capacitance": (33e-12, 1e-16),
        "capacitance_vacuum": (20e-12, 2e-16),
        "molar_mass": (0.018, 1e-7),
    }
    m, v, vacuum, fluid, contraction, c, c0, molar_mass = terms = [GTC.ureal(*pair) for pair in given.values()]
    density = m / (v * (1 - contraction * 0.9)) * (1 - fluid / vacuum)
    expected = (c - c0) / (c + 2 * c0) * molar_mass / density
    row = reduced(
        temperature=120, **{k: x for k, (x, _) in given.items()}, **{f"u_{k}": u for k, (_, u) in given.items()}
    )
    assert (row["clausius_mossotti"], row["u_clausius_mossotti"]) == approx((expected.x, expected.u), rel=1e-5, abs=0)
    shares = {name: abs(GTC.component(expected, term)) for name, term in zip(given, terms, strict=True)}
    assert row["budget"]["clausius_mossotti"] == approx(shares, rel=1e-4, abs=0)
    assert row["dielectric_constant"] == approx(1.65)


def test_warnings_name_the_limit_once_for_all_their_rows():
    rows = [AT_500, *[changed(AT_500, temperature=330)] * 7, changed(AT_500, pressure=36e6)]
    assert reduce_densimeter(rows).warnings == [
        "rows 2, 3, 4, 5, 6 and 2 more: the temperature is outside the method's range of 70–320 K.",
        "row 9: the pressure is above the method's limit of 35 MPa.",
    ]


@pytest.mark.parametrize(
    ("changes", "blamed"),
    [
        ({"current_fluid": 1.2}, "current_fluid"),
        ({"buoy_mass": -1}, "buoy_mass"),
        ({"temperature": math.nan}, "temperature"),
        ({"buoy_material": "silicon"}, "buoy_contraction"),
        ({"buoy_material": "silicon", "buoy_contraction": 1e-3}, "buoy_bulk_modulus"),
        ({"window_shift": 1e-12}, "lift_gradient"),
        ({"height_fluid": 0}, "height_vacuum"),
        ({"capacitance": 1e-11}, "capacitance_vacuum"),
        ({"capacitance": 1e-11, "capacitance_vacuum": 2e-11}, "capacitance"),
        ({"buoy_temperatures": [300, 100], "buoy_relative_volumes": [1, 0.996]}, "buoy_temperatures"),
    ],
)
def test_refusals_name_the_row_and_the_input(changes, blamed):
    with pytest.raises(InputError, match=f"^row 2, {blamed}: "):
        reduce_densimeter([AT_500, changed(AT_500, **changes)])
