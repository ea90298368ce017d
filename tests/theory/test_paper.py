"""The code against the paper's tables and its own route through Appendix A."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from aiida_jpseudo import analyze_arrays
from aiida_jpseudo.model.ions import parse_ion
from aiida_jpseudo.theory.algebra import cubic
from aiida_jpseudo.theory.algebra.angular import rotation, spin_matrices, time_reversal
from aiida_jpseudo.theory.pseudospin.mapping import first_rank
from tests.models import ALL_J, PAPER, key, mixed_multiplet, pure_multiplet


def appendix(J, alpha=0.0):
    """The paper's states of each level, as {(irrep, copy): (2J+1, degeneracy)}."""
    entry = PAPER["appendix_A"][key(J)]
    matrix, columns = np.array(entry["matrix"]), [tuple(column) for column in entry["columns"]]
    states = {name: matrix[:, [column == name for column in columns]] for name in dict.fromkeys(columns)}
    if alpha:
        first, second = states["Gamma8", 1], states["Gamma8", 2]
        states["Gamma8", 1] = np.cos(alpha) * first + np.sin(alpha) * second
        states["Gamma8", 2] = np.cos(alpha) * second - np.sin(alpha) * first
    return states


def from_levels(J, energies, alpha=0.0):
    states = appendix(J, alpha)
    hamiltonian = sum(energy * states[name] @ states[name].T for name, energy in energies.items())
    return analyze_arrays(*pure_multiplet(hamiltonian, rng=np.random.default_rng(1)), J=J, axes=np.eye(3))


def nine_halves(doublet, upper, alpha):
    return from_levels(4.5, {("Gamma6", 1): doublet, ("Gamma8", 1): upper, ("Gamma8", 2): 0.0}, alpha)


@pytest.mark.parametrize("J", ALL_J)
def test_table_i(J):
    row = PAPER["table_I"][key(J)]
    result = analyze_arrays(*mixed_multiplet(J), J=J)
    assert Counter(level.irrep for level in result.levels) == row["irreps"]
    assert [int(name.rstrip("b")) for name in result.B] == [0, *row["ranks"]]
    assert {parse_ion(ion).require_multiplet().hund.J for ion in row["ions"]} <= {J}


def test_table_v():
    ours = [(name, terms) for name, terms in cubic.invariants(8.0).items() if name != "0"]
    for (name, terms), row in zip(ours, PAPER["table_V"], strict=True):
        k = row["k"]
        assert name.rstrip("b") == str(k)
        for q in range(-k, k + 1):
            assert terms.get((k, q), 0) == pytest.approx(0 if q % 4 else row["v"][abs(q) // 4], abs=1e-11)


@pytest.mark.parametrize("J", ALL_J)
def test_each_appendix_level_is_recovered_in_the_papers_basis_and_phases(J):
    states = appendix(J)
    result = from_levels(J, {name: 37.0 * index for index, name in enumerate(states)})
    for level, ((irrep, _), expected) in zip(result.levels, states.items(), strict=True):
        assert level.irrep == irrep
        sign = np.sign(np.vdot(level.states, expected).real)  # one sign per level is free
        np.testing.assert_allclose(sign * level.states, expected, atol=1e-9)


@pytest.mark.parametrize("J", ALL_J)
def test_gamma_states_transform_as_the_papers_irreps(J):
    for level in analyze_arrays(*mixed_multiplet(J), J=J).levels:
        irrep = PAPER["irreps"][level.irrep]
        pairs = [
            (rotation(J, np.array([0, 0, np.pi / 2])), np.diag([complex(*value) for value in irrep["C4z_diag"]])),
            (rotation(J, np.array([0, np.pi / 2, 0])), irrep["C4y"]),
            (time_reversal(J), irrep["T"]),
        ]
        for operation, matrix in pairs:
            np.testing.assert_allclose(operation @ level.states, level.states @ matrix, atol=1e-10)


@pytest.mark.parametrize("name", PAPER["closed_form_B"])
def test_closed_form_parameters(name):
    J = float(Fraction(name))
    energies = dict(zip(appendix(J), (0.0, 311.0, 47.0, 123.0), strict=False))
    result = from_levels(J, energies)
    for parameter, weights in PAPER["closed_form_B"][name].items():
        expected = sum(float(Fraction(weight)) * energies[irrep, 1] for irrep, weight in weights.items())
        assert result.B[parameter[1:]] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("alpha", [0.3, 1.62, 2.9])
def test_closed_form_parameters_of_nine_halves(alpha):
    result = nine_halves(90.0, 270.0, alpha)
    assert result.alpha0 == pytest.approx(alpha, abs=1e-9)
    for name, form in PAPER["closed_form_B_9/2"].items():
        angular = form["c"] * np.cos(2 * alpha) + form["n"] * 21**0.5 * np.sin(2 * alpha)
        expected = float(Fraction(form["prefactor"])) * (form["s"] * (180 - 270) + angular * 270)
        assert result.B[name[1:]] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("column", "rounding"), [("Nd_a", 0.005), ("Nd_b", 0.015)])
def test_table_ii_with_alpha0_gives_table_iii(column, rounding):
    levels, printed = PAPER["table_II"][column], PAPER["table_III"][column]
    result = nine_halves(levels["Gamma6"], levels["Gamma8_excited"], printed["alpha0"])
    assert [result.B[k] for k in "468"] == pytest.approx(printed["B"], abs=rounding)


def test_atomic_j10_curve():
    mixing = nine_halves(90.0, 270.0, 1.62).mixing
    delta = np.linspace(-np.pi, np.pi, 17)
    expected = 47 / 110 + 16 / 15 * np.cos(delta) + 496 / 165 * np.cos(2 * delta)
    np.testing.assert_allclose(mixing.j10(1.62 + delta), expected, atol=1e-9)
    assert mixing.second_maximum == pytest.approx((1.62 - np.pi, 71 / 30))


def test_j10_curve_with_mixing_follows_the_papers_construction():
    result = analyze_arrays(*mixed_multiplet(4.5), J=4.5)
    actual = np.hstack(list(appendix(4.5, result.alpha0).values()))
    assert not np.allclose(result.operator("J"), spin_matrices(4.5), atol=1e-4)
    for alpha in (-2.0, 0.4, 2.5):
        unitary = actual @ np.hstack(list(appendix(4.5, alpha).values())).T
        assert result.mixing.j10(alpha) == pytest.approx(first_rank(result.operator("J"), unitary), abs=1e-9)
