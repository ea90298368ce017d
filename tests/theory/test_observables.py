import json

import numpy as np
import pytest

from aiida_jpseudo import InputError, analyze_arrays, analyze_file, other_definitions, parameters, properties
from aiida_jpseudo.model import units
from aiida_jpseudo.theory.pseudospin.adiabatic import adiabatic_verdict, follow_levels
from tests.models import FIXTURES, cubic_field, pure_multiplet

SINGLE_ANISO = json.loads((FIXTURES / "single_aniso.json").read_text())


@pytest.mark.parametrize("name", ["ce", "pr"])
def test_chi_and_m_agree_with_single_aniso(name):
    expected = SINGLE_ANISO[name]
    result = analyze_file(FIXTURES / f"{name}.rassi.h5", f"{name}3+")
    assert properties(result, expected["temperatures"])["chi_t"] == pytest.approx(expected["chi_t"], rel=1e-3)
    assert properties(result, [2], expected["fields"])["magnetization"][0] == pytest.approx(
        expected["magnetization"], rel=1e-3
    )


def test_doublet_g_agrees_with_single_aniso():
    ground = properties(analyze_file(FIXTURES / "ce.rassi.h5", "Ce3+"), [2])["levels"][0]
    assert ground["g"] == pytest.approx(SINGLE_ANISO["ce"]["g"], rel=1e-5)


@pytest.mark.parametrize("name", ["ce", "pr"])
def test_mu_z_variant_agrees_with_single_aniso(name):
    ours = parameters(other_definitions(analyze_file(FIXTURES / f"{name}.rassi.h5", f"{name}3+"))["mu_z"], "stevens")
    theirs = SINGLE_ANISO[name]["stevens"]
    assert {key: ours[key] for key in theirs} == pytest.approx(theirs, rel=1e-4)
    assert abs(ours["2,0"]) > 1e-3  # the non-cubic term that the J̃ pseudospin does not have


def test_free_ion_follows_curie_and_brillouin():
    J, temperature, field = 3.5, 3.0, 2.0
    g = 0.75 + 0.25 * units.G_ELECTRON
    values = properties(analyze_arrays(*pure_multiplet(np.zeros((8, 8))), J=J), [temperature], [0, field])
    x = g * J * units.BOHR_MAGNETON * field / (units.BOLTZMANN * temperature)
    brillouin = (2 * J + 1) / (2 * J) / np.tanh((2 * J + 1) * x / (2 * J)) - 1 / (2 * J) / np.tanh(x / (2 * J))
    assert values["chi_t"] == pytest.approx([0.1250494 * g**2 * J * (J + 1)], rel=1e-5)
    assert values["magnetization"][0] == pytest.approx([0, g * J * brillouin], abs=1e-9)


def test_cerium_model_has_the_textbook_schottky_zeeman_and_neutron_values():
    gap, temperature = 100.0, 60.0
    g = (2 - 6 / 7) + (6 / 7 - 1) * units.G_ELECTRON
    values = properties(analyze_arrays(*pure_multiplet(cubic_field(2.5, gap, 0), g=6 / 7), "Ce3+"), [temperature])
    x = gap / (units.BOLTZMANN * temperature)
    assert values["heat_capacity"] == pytest.approx(
        [units.GAS_CONSTANT * x**2 * 2 * np.exp(-x) / (1 + 2 * np.exp(-x)) ** 2]
    )
    doublet, quartet = values["levels"]
    assert doublet["g"] == pytest.approx([5 / 3 * g] * 3)
    first, third = quartet["zeeman"]
    assert (first / 2 + third / 8, 3 * first / 2 + 27 * third / 8) == pytest.approx((g / 2, -11 / 6 * g))
    (line,) = values["neutron"]
    assert line["strength"] == pytest.approx(80 / 9 * g**2)
    assert line["intensity"] == pytest.approx([72.65 * line["strength"] / (2 + 4 * np.exp(-x))], rel=1e-4)
    assert "missing from the sums" in values["warnings"][0]


@pytest.mark.parametrize(
    ("temperatures", "fields", "cause"),
    [
        ([0], [], "above 0 K"),
        ([2, -1], [], "above 0 K"),
        ([], [], "at least one"),
        ([np.nan], [], "finite"),
        ([2], [-1], "negative"),
        ([1e-320], [], "between"),
    ],
)
def test_bad_conditions_are_refused(temperatures, fields, cause):
    with pytest.raises(InputError, match=cause):
        properties(analyze_file(FIXTURES / "ce.rassi.h5", "Ce3+"), temperatures, fields)


@pytest.mark.parametrize(
    ("j10", "second", "expected"),
    [
        ([4.46, 4.489, 4.498], 2.36, True),
        ([4.2, 4.3, 4.4], 2.36, None),
        ([4.499], 2.36, None),
        ([4.46, 4.40, 4.498], 2.36, False),
        ([4.46, 4.498], 4.3, False),
        ([4.46, 4.498], None, True),
    ],
)
def test_adiabatic_verdict(j10, second, expected):
    points = [
        {"distance": 2.0 + index, "j10": value, "j10_second": second, "certified": True}
        for index, value in enumerate(j10)
    ]
    assert adiabatic_verdict(4.5, points)[0] is expected


def test_levels_are_followed_through_a_crossing():
    orders = [("Gamma8", "Gamma6", "Gamma8"), ("Gamma6", "Gamma8", "Gamma8")]
    points = [
        {"levels": [{"irrep": irrep, "energy": 10 * index} for index, irrep in enumerate(order)]} for order in orders
    ]
    assert follow_levels(points) == {"Gamma8(1)": [0, 10], "Gamma6(1)": [10, 0], "Gamma8(2)": [20, 20]}
