"""The J̃ pseudospin of a multiplet and all that follows from its unitary U."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model.arrays import Array, transformed
from aiida_jpseudo.model.ions import Ion, format_j
from aiida_jpseudo.model.states import SpinOrbitStates
from aiida_jpseudo.theory.algebra.angular import dimension
from aiida_jpseudo.theory.algebra.cubic import cubic_parameters, cubic_part
from aiida_jpseudo.theory.algebra.tensors import Coefficients, decompose, even_ranks, odd_ranks
from aiida_jpseudo.theory.pseudospin import axes as cubic_axes
from aiida_jpseudo.theory.pseudospin import mapping
from aiida_jpseudo.theory.pseudospin.levels import Level, cubic_levels, unlabelled_levels
from aiida_jpseudo.theory.pseudospin.mixing_angle import MixingAngle, mixing_angle
from aiida_jpseudo.theory.pseudospin.multiplet import check_multiplet, resolve_multiplet

CUBIC_TOLERANCE = 0.03
_NOTICEABLE_BREAKING = 1e-3
_LOW_J10 = 0.85


@dataclass(frozen=True, eq=False)
class Pseudospin:
    """The columns of `U` are |J̃ M⟩, M ascending, in the lowest 2J+1 of `states`.

    The rows of `frame` are the result's x, y, z in the source's axes; `states` is already turned to them.
    Energies are in cm⁻¹ above the ground level.
    """

    states: SpinOrbitStates
    U: Array
    frame: Array
    cubic: bool
    ion: Ion | None = None
    warnings: tuple[str, ...] = ()

    @property
    def J(self) -> float:
        return (len(self.U) - 1) / 2

    def operator(self, operator: str | ArrayLike) -> Array:
        """An operator in the basis |J̃ M⟩.

        Give "H"; "J", "L", "S" or "mu", alone or with x, y or z; or a matrix between the states.
        """
        size = len(self.U)
        if isinstance(operator, str):
            matrix = self._named(operator)
        else:
            matrix = np.asarray(operator, dtype=complex)
            if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2] or matrix.shape[-1] < size:
                raise InputError(f"The operator must be a square matrix between at least the lowest {size} states.")
        return transformed(matrix[..., :size, :size], self.U)

    def _named(self, name: str) -> Array:
        if name == "H":
            return np.diag(self.states.energies)
        attribute = {"J": "total", "L": "orbital", "S": "spin", "mu": "moment"}
        if name in attribute:
            return np.asarray(getattr(self.states, attribute[name]))
        if name[:-1] in attribute and name[-1] in "xyz":
            return np.asarray(self._named(name[:-1])["xyz".index(name[-1])])
        raise InputError(f"Unknown operator '{name}'; use H, or J, L, S or mu followed by x, y or z.")

    def decompose(self, operator: str | ArrayLike) -> Coefficients:
        """The a_kq, keyed (k, q), of one operator given as for `operator`."""
        matrix = self.operator(operator)
        if matrix.ndim != 2:
            raise InputError("Decompose one component at a time, such as 'Jz'.")
        return decompose(matrix)

    @cached_property
    def j10(self) -> float:
        return mapping.first_rank(self.operator("J"), np.eye(len(self.U)))

    @cached_property
    def certificate(self) -> tuple[float, float]:
        return mapping.certificate(self.operator("J"), np.eye(len(self.U)))

    @property
    def certified(self) -> bool:
        """Whether U is proved to be the one global maximum of j10."""
        lowest, second = self.certificate
        return lowest > -1e-7 and second > 1e-7

    @cached_property
    def symmetry_breaking(self) -> float:
        """The non-cubic share of the ab initio Hamiltonian in the result's axes."""
        return cubic_axes.breaking(self.operator("H"))

    @cached_property
    def levels(self) -> list[Level]:
        levels = (cubic_levels if self.cubic else unlabelled_levels)(self.operator("H"))
        return [replace(level, energy=level.energy - levels[0].energy) for level in levels]

    @cached_property
    def hamiltonian(self) -> Array:
        """The crystal field in the basis |J̃ M⟩; only its cubic part if `cubic`."""
        matrix = cubic_part(self.operator("H")) if self.cubic else self.operator("H")
        ground = self.levels[0]
        zero = np.trace(transformed(matrix, ground.states)).real / ground.degeneracy
        result: Array = matrix - zero * np.eye(len(matrix))
        return result

    @cached_property
    def B_kq(self) -> Coefficients:
        return decompose(self.hamiltonian, even_ranks(self.J))

    @cached_property
    def j_kq(self) -> Coefficients:
        return decompose(self.operator("Jz"), odd_ranks(self.J))

    @property
    def B(self) -> dict[str, float] | None:
        """The cubic B_k, keyed "0", "4", "6", ..., "12b"; None if not cubic."""
        return cubic_parameters(self.J, self.B_kq) if self.cubic else None

    @cached_property
    def mixing(self) -> MixingAngle | None:
        """α0 and j10(α); None unless cubic with J = 9/2."""
        return mixing_angle(self.levels, self.operator("J")) if self.cubic and self.J == 4.5 else None

    @property
    def alpha0(self) -> float | None:
        return self.mixing.alpha0 if self.mixing else None

    def in_axes(self, axes: ArrayLike) -> Pseudospin:
        """The same pseudospin in other axes, given relative to its own; cubic labels are dropped."""
        turn = cubic_axes.checked_axes(axes)
        states = self.states.in_axes(turn)
        return replace(self, states=states, U=_best_unitary(states, self.J), frame=turn @ self.frame, cubic=False)


def _best_unitary(states: SpinOrbitStates, J: float) -> Array:
    size = dimension(J)
    return mapping.with_fixed_phase(mapping.maximise(states.total[:, :size, :size]), states.time_reversal)


def extract(
    states: SpinOrbitStates,
    ion: str | Ion | None = None,
    J: str | float | None = None,
    *,
    cubic: bool | None = None,
    cubic_tolerance: float = CUBIC_TOLERANCE,
    axes: ArrayLike | None = None,
) -> Pseudospin:
    """The pseudospin of the lowest 2J+1 states.

    Without `axes`, a site that is cubic in some frame is turned to it. `cubic` overrides the
    verdict, which is otherwise `symmetry_breaking <= cubic_tolerance`.
    """
    if not 0 <= cubic_tolerance <= 1:
        raise InputError("The cubic tolerance is a share of the crystal field, from 0 to 1.")
    parsed_ion, spin = resolve_multiplet(ion, J)
    warnings = check_multiplet(states, spin, parsed_ion)
    frame = np.eye(3) if axes is None else cubic_axes.checked_axes(axes)
    states = states.in_axes(frame)
    result = Pseudospin(states, _best_unitary(states, spin), frame, False, parsed_ion)
    if not 0.5 * spin < result.j10 < 1.05 * spin:
        raise InputError(f"J = {format_j(spin)} does not fit the states: j10 is {result.j10:.2f}.")
    if cubic is not False:
        turned = result
        if axes is None:
            turned = result.in_axes(cubic_axes.find_cubic_axes(result.operator("H")))
        if cubic or turned.symmetry_breaking <= cubic_tolerance:
            result = replace(turned, cubic=True)
    return replace(result, warnings=(*warnings, *_doubts(result)))


def _doubts(result: Pseudospin) -> list[str]:
    doubts = []
    if result.j10 < _LOW_J10 * result.J:
        doubts.append(
            f"j10 = {result.j10:.3f} is far below J = {format_j(result.J)}: "
            "the states are strongly mixed with other multiplets or with the ligands."
        )
    if not result.certified:
        doubts.append("The certificate failed: this U is not proved to be the one global maximum of j10.")
    if result.cubic and result.symmetry_breaking > _NOTICEABLE_BREAKING:
        spread = max(level.spread for level in result.levels)
        doubts.append(
            f"Cubic symmetry is broken by {result.symmetry_breaking:.2%} of the crystal field, which splits levels "
            f"by up to {spread:.2g} cm⁻¹; levels and parameters are those of the cubic part."
        )
    if result.ion and result.ion.f_electrons == 7:
        doubts.append(
            "An f7 ion splits only in high order, by less than this method resolves, and spin-spin "
            "coupling is not included: take the parameters as an order of magnitude."
        )
    return doubts
