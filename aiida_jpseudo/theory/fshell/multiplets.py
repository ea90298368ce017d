"""The states of an f-shell model as multiplets: term labels, irreps, g values, pseudospins and line strengths."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import expm_multiply

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model.arrays import Array, dagger, inner, transformed
from aiida_jpseudo.model.ions import plain_label
from aiida_jpseudo.model.states import KEPT_STATES, SpinOrbitStates
from aiida_jpseudo.theory.algebra.groups import PointGroup
from aiida_jpseudo.theory.fshell.determinants import determinants
from aiida_jpseudo.theory.fshell.free_ion import FreeLevel, angular_momentum, free_levels
from aiida_jpseudo.theory.fshell.model import FShell
from aiida_jpseudo.theory.pseudospin import Pseudospin, mapping
from aiida_jpseudo.theory.pseudospin.document import coefficient_document
from aiida_jpseudo.theory.pseudospin.levels import Level, labelled_levels, unlabelled_levels
from aiida_jpseudo.theory.pseudospin.zeeman import g_values

LEAST_PURITY = 0.7  # the share of its free-ion level that every state of a multiplet must keep
_SPARE_STATES = 20
_PART_STATES = 24


@dataclass(frozen=True, eq=False)
class Multiplet:
    """The levels that come from one level of the free ion; their `states` are in the basis of `spectrum`,
    whose own states are the columns of `vectors`, over the determinants.

    `purity` is the least weight of that free-ion level in any of them, and `term_weight` the weight of the
    labelling LS term in it. It is `interleaved` if levels of another lie among its own.
    """

    label: str
    J: float
    levels: list[Level]
    purity: float
    term_weight: float
    interleaved: bool
    spectrum: SpinOrbitStates
    group: PointGroup | None
    vectors: Array
    parent: FreeLevel

    @property
    def mixed(self) -> bool:
        return self.interleaved or self.purity < LEAST_PURITY

    @cached_property
    def pseudospin(self) -> Pseudospin | None:
        """None for a mixed multiplet, and for J = 0."""
        if self.mixed or self.J == 0:
            return None
        basis = np.hstack([level.states for level in self.levels])
        energies = np.concatenate([[level.energy] * level.degeneracy for level in self.levels])
        own = SpinOrbitStates(
            energies - energies[0], transformed(self.spectrum.orbital, basis), transformed(self.spectrum.spin, basis)
        )
        return Pseudospin(own, mapping.maximise(own.total), np.eye(3), False, group=self.group)

    @property
    def atomic_overlap(self) -> float | None:
        """The mean of |⟨J M|J̃ M⟩|² with the free ion's level; one in the atomic limit."""
        if self.pseudospin is None:
            return None
        states = self.vectors @ np.hstack([level.states for level in self.levels]) @ self.pseudospin.U
        return float(np.mean(np.abs(np.sum(self.parent.vectors()[:, ::-1].conj() * states, axis=0)) ** 2))

    def document(self, ground: Level) -> dict[str, Any]:
        moment, pseudospin = self.spectrum.moment, self.pseudospin

        def described(level: Level) -> dict[str, Any]:
            own, initial = (np.flatnonzero(one.states.any(axis=1)) for one in (level, ground))
            transition = dagger(level.states[own]) @ moment[:, own[:, None], initial] @ ground.states[initial]
            return {
                "energy": level.energy,
                "degeneracy": level.degeneracy,
                "irrep": level.irrep,
                "md_strength": inner(transition, transition) / ground.degeneracy,
            } | g_values(transformed(moment[:, own[:, None], own], level.states[own]), self.group)

        return {
            "label": self.label,
            "J": self.J,
            "mixed": self.mixed,
            "interleaved": self.interleaved,
            "purity": self.purity,
            "atomic_overlap": self.atomic_overlap,
            "term_weight": self.term_weight,
            "levels": [described(level) for level in self.levels],
            "j10": pseudospin.j10 if pseudospin else None,
            "B_kq": coefficient_document({key: value for key, value in pseudospin.B_kq.items() if value})
            if pseudospin
            else None,
        }


def multiplets(model: FShell, count: int | None = None, group: PointGroup | None = None) -> list[Multiplet]:
    """The lowest `count` multiplets, ground first; by default those that the lowest 128 states fill.

    With a `group`, the model must be in its standard axes.
    """
    free = free_levels(model)
    ends = np.cumsum([level.size for level in free])
    if count is None:
        count = int(np.searchsorted(ends, KEPT_STATES, "right"))
    if not 1 <= count <= len(free):
        raise InputError(f"{model.ion} has {len(free)} multiplets, so the lowest {count} cannot be given.")
    # Multiplets may interleave, so some beyond the last take part in the assignment.
    reach = min(int(np.searchsorted(ends, ends[count - 1] + _SPARE_STATES)), len(free) - 1)
    energies, vectors = model.eigenstates(int(ends[reach]))
    levels, spectrum = _levels(model, energies, vectors, group), model.between(energies, vectors)
    candidates = free[: reach + 10]
    overlaps = [dagger(level.vectors()) @ vectors for level in candidates]
    weights = np.array(
        [[np.linalg.norm(overlap @ level.states) ** 2 / level.degeneracy for overlap in overlaps] for level in levels]
    )
    owners = _owners(weights, levels, candidates)
    found = []
    for index, parent in enumerate(free[:count]):
        members = np.flatnonzero(owners == index)
        if not len(members):
            continue
        purity = float(weights[members, index].min())
        whole = sum(levels[member].degeneracy for member in members) == parent.size
        among = not whole or bool(np.ptp(members) >= len(members))
        found.append(
            Multiplet(
                parent.label,
                parent.J,
                [levels[i] for i in members],
                purity,
                parent.term_weight,
                among,
                spectrum,
                group,
                vectors,
                parent,
            )
        )
    return sorted(found, key=lambda multiplet: multiplet.levels[0].energy)


def multiplet_number(model: FShell, label: str) -> int:
    """The place from 0, among the levels of the free ion, of a label such as "4I13/2"."""
    labels = [level.label for level in free_levels(model)]
    wanted = plain_label(label)
    if wanted not in labels:
        raise InputError(f"{model.ion} has no multiplet {label}; its lowest are {', '.join(labels[:8])}.")
    return labels.index(wanted)


def find_multiplet(model: FShell, label: str, group: PointGroup | None = None) -> Multiplet:
    number = multiplet_number(model, label)
    wanted = free_levels(model)[number].label
    found = [multiplet for multiplet in multiplets(model, number + 1, group) if multiplet.label == wanted]
    if not found:
        raise InputError(f"The crystal field spreads {wanted} over its neighbours; no level is mainly of it.")
    return found[0]


def _levels(model: FShell, energies: Array, vectors: Array, group: PointGroup | None) -> list[Level]:
    if group is None:
        levels = unlabelled_levels(np.diag(energies), 1e-3, kramers=bool(model.ion.f_electrons % 2))
    else:
        turned = [_rotated(model.ion.f_electrons, turn, vectors) for turn in group.generators]
        whole = np.eye(len(energies))
        generators = np.reshape([dagger(vectors) @ one for one in turned], (-1, *whole.shape))
        reversal = dagger(vectors) @ (determinants(model.ion.f_electrons).time_reversal() @ vectors.conj())
        levels = [
            replace(level, states=whole[:, part] @ level.states)
            for part in _closed_parts(np.array([*generators, reversal]))
            for level in labelled_levels(np.diag(energies[part]), group, group.represented(generators[:, part, part]))
        ]
    return [replace(level, energy=level.energy - levels[0].energy) for level in levels]


def _closed_parts(symmetries: Array) -> list[slice]:
    """Runs of states that these map onto themselves; labelling costs the cube of their length. Time reversal must be
    among them, since it alone joins the two states of some levels."""
    edges, count = [0], symmetries.shape[-1]
    for edge in range(count):
        if edge >= edges[-1] + _PART_STATES and np.abs(symmetries[:, :edge, edge:]).max() < 1e-6:
            edges.append(edge)
    return [slice(start, stop) for start, stop in itertools.pairwise([*edges, count])]


def _rotated(electrons: int, turn: Array, vectors: Array) -> Array:
    """Under a group's generator: a turn about z, half a turn about y, a third of one about [111], or half a turn
    about an axis in the xz plane. The last two are a turn about z, and then one about y."""
    basis = determinants(electrons)
    if not turn[2]:
        return np.asarray(basis.time_reversal() @ vectors)
    about_z, about_y = (np.pi / 2, np.pi / 2) if turn[1] else (np.linalg.norm(turn), 2 * np.arctan2(turn[0], turn[2]))
    turned = np.exp(-0.5j * about_z * basis.twice_m)[:, None] * vectors
    if not about_y:
        return np.asarray(turned)
    exponent = (-1j * about_y * angular_momentum(electrons)[1]).real
    product = expm_multiply(exponent, np.ascontiguousarray(turned).view(float), traceA=0)
    return np.ascontiguousarray(product).view(complex)


def _owners(weights: Array, levels: list[Level], parents: list[FreeLevel]) -> Array:
    """The free-ion level of each level: the assignment of greatest weight that gives each at most its 2J+1 states."""
    rows = np.repeat(np.arange(len(levels)), [level.degeneracy for level in levels])
    places = np.repeat(np.arange(len(parents)), [parent.size for parent in parents])
    chosen_rows, chosen_places = linear_sum_assignment(weights[np.ix_(rows, places)], maximize=True)
    votes = np.zeros(weights.shape)
    np.add.at(votes, (rows[chosen_rows], places[chosen_places]), 1)
    return np.asarray((votes + weights / 2).argmax(axis=1))
