import numpy as np
import pytest

from aiida_jpseudo import InputError, analyze_arrays
from aiida_jpseudo.model.ions import Ion, count_states, parse_ion, parse_j
from aiida_jpseudo.theory.algebra.stevens import stevens_operator
from tests.models import cubic_field, ls_term, pure_multiplet

ND = ls_term(6, 1.5, 300, cubic_field(6, -300, -110))
ER = ls_term(6, 1.5, -800, cubic_field(6, 200, 60))
AXIAL_HO = ls_term(6, 2.0, -500, stevens_operator(6.0, 2, 0) + stevens_operator(6.0, 2, 2) / 2)


@pytest.mark.parametrize("name", ["Nd3+", "nd3+", "Nd+3", "Nd(III)", "ND(iii)", " Nd 3+ ", "Nd³⁺"])
def test_ion_spellings(name):
    assert parse_ion(name) == Ion("Nd", 3)


@pytest.mark.parametrize("value", ["9/2", "4.5", 4.5, "9 / 2"])
def test_j_spellings(value):
    assert parse_j(value) == 4.5


def test_state_counts_add_up_to_the_configuration():
    assert [count_states(3, spin) for spin in (4, 3, 2)] == [35, 0, 112]
    assert sum(spin * count_states(7, spin) for spin in range(1, 12)) == 3432


@pytest.mark.parametrize(
    ("states", "options", "cause"),
    [
        (ND, {}, "Give the ion"),
        (ND, {"ion": "Nd"}, "Cannot read the ion"),
        (ND, {"ion": "Fe3+"}, "not a lanthanide"),
        (ND, {"ion": "La3+"}, "f0"),
        (ND, {"ion": "Yb2+"}, "f14"),
        (ND, {"ion": "Eu3+"}, "J = 0"),
        (ND, {"J": "nine"}, "Cannot read J"),
        (ND, {"J": 4.4}, "multiple of 1/2"),
        (ND, {"J": 9}, "from 2 to 8"),
        (ND, {"ion": "Nd3+", "J": 4}, "does not fit Nd3"),
        (ND, {"J": 4}, "cuts through"),
        (ND, {"J": 2.5}, "does not fit the states"),
        (AXIAL_HO, {"J": 7}, "does not fit the states|cuts through"),
        (AXIAL_HO, {"J": 7.5}, "Kramers|cuts through"),
        (ER, {"ion": "Dy3+"}, "that of f11"),
        (pure_multiplet(cubic_field(2.5, 100, 0)), {"J": 4.5}, "needs 10"),
        ((ND[0], ND[1].conj(), ND[2].conj()), {"J": 4.5}, r"\[Jx, Jy\]"),
        ((ND[0], -ND[1], ND[2]), {"J": 4.5}, r"\[Jx, Jy\]"),
        ((ND[0], 1j * ND[1], ND[2]), {"J": 4.5}, "not Hermitian"),
        ((ND[0], ND[1][0], ND[2]), {"J": 4.5}, "shape"),
        ((ND[0], ND[1] * np.nan, ND[2]), {"J": 4.5}, "not finite"),
        ((["a"], ND[1], ND[2]), {"J": 4.5}, "numbers"),
        (ND, {"J": 4.5, "axes": np.ones((3, 3))}, "perpendicular"),
        (ND, {"J": 4.5, "axes": -np.eye(3)}, "left-handed"),
        (ND, {"J": 4.5, "axes": [1, 2]}, "nine numbers"),
    ],
)
def test_refusals_name_the_cause(states, options, cause):
    with pytest.raises(InputError, match=cause):
        analyze_arrays(*states, **options)


def test_unsorted_states_give_the_same_result():
    order = np.random.default_rng(0).permutation(len(ND[0]))
    shuffled = analyze_arrays(ND[0][order], *(operator[:, order[:, None], order] for operator in ND[1:]), "Nd3+")
    assert pytest.approx(analyze_arrays(*ND, "Nd3+").B) == shuffled.B
    assert shuffled.warnings == ()


def test_strong_mixing_is_warned_about():
    warnings = " ".join(analyze_arrays(*ls_term(3, 0.5, 650, cubic_field(3, 7000, 0)), "Ce3+").warnings)
    assert "not well separated" in warnings
    assert "far below J" in warnings
