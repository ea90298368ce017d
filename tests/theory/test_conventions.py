import numpy as np
import pytest
from scipy import constants
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from aiida_jpseudo import InputError, analyze_arrays, parameters, wybourne_factor
from aiida_jpseudo.model import units
from aiida_jpseudo.model.ions import parse_ion
from aiida_jpseudo.theory.algebra.angular import cartesian_rotation, clebsch_gordan, rotation, spin_matrices
from aiida_jpseudo.theory.algebra.stevens import stevens_factor, stevens_operator
from aiida_jpseudo.theory.pseudospin.conventions import truncation_shift
from tests.models import ALL_J, cubic_field, ls_term, mixed_multiplet, pure_multiplet

# Ryabov's normalisation F(k, q), q = 0 ... k, as tabulated in EasySpin's `stev`.
RYABOV = {
    2: [4, 2, 1],
    4: [48, 24, 8, 4, 1],
    6: [2880, 1440, 360, 60, 12, 6, 1],
    8: [80640, 40320, 40320, 6720, 672, 336, 16, 8, 1],
    10: [14515200, 7257600, 1209600, 604800, 86400, 2880, 360, 180, 20, 10, 1],
    12: [1916006400, 958003200, 958003200, 31933440, 3991680, 1995840, 31680, 15840, 1584, 264, 24, 12, 1],
}


@pytest.mark.parametrize("k", RYABOV)
def test_stevens_operators_follow_ryabovs_commutator_rule(k):
    x, y, _ = spin_matrices(7.5)
    tensor = np.linalg.matrix_power(x + 1j * y, k)
    for q in range(k, -1, -1):
        scaled = tensor * (-1) ** (k - q) * (0.5 if q % 2 else 1) / RYABOV[k][q]
        expected = {-q: (scaled - scaled.conj().T) / 2j, q: (scaled + scaled.conj().T) / 2}
        for component, operator in expected.items():
            np.testing.assert_allclose(
                stevens_operator(7.5, k, component), operator, atol=1e-9 * np.abs(operator).max()
            )
        tensor = (x - 1j * y) @ tensor - tensor @ (x - 1j * y)


@pytest.mark.parametrize("J", [2.5, 6.0, 8.0])
def test_stevens_parameters_of_every_rank_are_recovered(J):
    rng = np.random.default_rng(3)
    operators = {f"{k},{q}": stevens_operator(J, k, q) for k in range(2, round(2 * J) + 1, 2) for q in range(-k, k + 1)}
    known = {name: rng.normal() * 10 / np.abs(operator).max() for name, operator in operators.items()}
    result = analyze_arrays(*pure_multiplet(sum(known[name] * operators[name] for name in known)), J=J)
    assert parameters(result, "stevens") == pytest.approx(known, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("ion", "expected"),
    [
        ("Ce3+", (-2 / 35, 2 / 315, 0)),
        ("Nd3+", (-7 / 1089, -136 / 467181, -1615 / 42513471)),
        ("Ho3+", (-1 / 450, -1 / 30030, -5 / 3864861)),
        ("Yb3+", (2 / 63, -2 / 1155, 4 / 27027)),
    ],
)
def test_stevens_factors(ion, expected):
    assert [stevens_factor(parse_ion(ion).hund, k) for k in (2, 4, 6)] == pytest.approx(expected)


def test_wybourne_parameters_are_the_one_electron_potential():
    def racah(k, q):
        reduced = clebsch_gordan(3, 0, k, 0, 3)
        return reduced * np.diag([clebsch_gordan(3, m, k, q, 3) for m in range(-3, 4) if abs(m + q) <= 3], -q)

    off_diagonal = (50 + 20j) * racah(4, 3)
    field = 300 * racah(2, 0) + 900 * racah(4, 0) + off_diagonal + off_diagonal.conj().T
    result = analyze_arrays(*ls_term(3, 0.5, 1e8, field), "Ce3+")
    values = parameters(result, "wybourne")
    assert [values[name] for name in ("2,0", "4,0", "4,3", "4,3i")] == pytest.approx([300, 900, 50, 20], rel=1e-4)
    assert result.B_kq[4, 0].real / wybourne_factor("Ce3+", 4) == pytest.approx(900, rel=1e-4)


@pytest.mark.parametrize("J", ALL_J)
def test_lea_leask_wolf_rebuilds_the_field(J):
    field = cubic_field(J, 200, -90)
    values = parameters(analyze_arrays(*pure_multiplet(field), J=J), "llw")
    rebuilt = values["x"] * (stevens_operator(J, 4, 0) + 5 * stevens_operator(J, 4, 4)) / values["F4"]
    if J >= 3:
        rebuilt = (
            rebuilt
            + (1 - abs(values["x"])) * (stevens_operator(J, 6, 0) - 21 * stevens_operator(J, 6, 4)) / values["F6"]
        )
    np.testing.assert_allclose(values["W"] * rebuilt, field, atol=1e-9)


def test_threefold_frame_has_the_textbook_ratios():
    result = analyze_arrays(*mixed_multiplet(7.5), J=7.5)
    four, three = parameters(result, "stevens"), parameters(result, "threefold")
    assert three["4,0"] / four["4,0"] == pytest.approx(-2 / 3)
    assert three["6,0"] / four["6,0"] == pytest.approx(16 / 9)
    assert three["4,3"] / three["4,0"] == pytest.approx(20 * 2**0.5)
    assert three["6,3"] / three["6,0"] == pytest.approx(-35 * 2**0.5 / 4)
    assert three["6,6"] / three["6,0"] == pytest.approx(77 / 8)


def test_units_scale_energies_only():
    result = analyze_arrays(*mixed_multiplet(4.5), J=4.5)
    plain, kelvin = parameters(result, "llw"), parameters(result, "llw", "K")
    assert kelvin["W"] == pytest.approx(1.438776877 * plain["W"])
    assert kelvin["x"] == plain["x"]
    assert parameters(result, unit="meV")["4"] == pytest.approx(result.B["4"] / 8.065543937)


def test_truncation_shift_is_zero_only_without_higher_ranks():
    assert truncation_shift(8.0, analyze_arrays(*pure_multiplet(cubic_field(8.0, 200, 90)), J=8).B_kq, 6) < 1e-9
    assert truncation_shift(8.0, analyze_arrays(*mixed_multiplet(8.0), J=8).B_kq, 6) > 1e-3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("wybourne",), "give the ion"),
        (("llw",), "not cubic"),
        (("threefold",), "not cubic"),
        (("x",), "Unknown"),
        (("paper", "eV"), "Unknown unit"),
    ],
)
def test_conventions_that_do_not_apply_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        parameters(analyze_arrays(*pure_multiplet(stevens_operator(4.5, 2, 0)), J=4.5), *arguments)


def test_rotations_agree_with_scipy():
    vector = np.array([0.3, -1.1, 0.7])
    np.testing.assert_allclose(cartesian_rotation(vector), Rotation.from_rotvec(vector).as_matrix(), atol=1e-12)
    np.testing.assert_allclose(
        rotation(3.5, vector), expm(-1j * np.tensordot(vector, spin_matrices(3.5), 1)), atol=1e-12
    )


def test_constants_agree_with_scipy():
    value, wavenumber = constants.value, 100 * constants.h * constants.c
    magneton = value("Bohr magneton")
    pairs = [
        (units.HARTREE, value("Hartree energy") / wavenumber),
        (units.BOLTZMANN, constants.k / wavenumber),
        (units.BOHR_MAGNETON, magneton / wavenumber),
        (units.G_ELECTRON, -value("electron g factor")),
        (units.GAS_CONSTANT, constants.R),
        (units.COULOMB, 1e10 * constants.e / (4 * np.pi * constants.epsilon_0)),
        (units.MOLAR_SUSCEPTIBILITY, 0.1 * constants.N_A * magneton**2 / wavenumber),
        (units.NEUTRON_CROSS_SECTION, 1e31 * (value("neutron g factor") * value("classical electron radius") / 4) ** 2),
        (units.MEGAHERTZ, constants.c / 1e4),
        (units.PER_WAVENUMBER["meV"], 1e3 * wavenumber / constants.e),
    ]
    assert [ours for ours, _ in pairs] == pytest.approx([theirs for _, theirs in pairs], rel=1e-6)
