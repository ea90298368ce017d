"""The steps of a job, from its description to the active space and the second order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import linalg

from . import hartree_fock, spin_orbit
from .budget import Sizes, pair_count
from .fitting import Factors, factorise, fitting_set
from .hartree_fock import Reference
from .job import Job, JobError
from .mean_field import MeanField
from .one_electron import core_hamiltonian
from .relativity import Components, components
from .second_order import Denominators, SecondOrder, transformed
from .shells import Array, Basis, integrals
from .terms import determinants, ground_term
from .workers import Workers

_LEAST_DENOMINATOR = 0.05  # hartree
_BROKEN = 1e-3  # in an element of the density matrix


@dataclass
class Outcome:
    """Filled as the job goes on, so that a failure loses nothing."""

    arrays: dict[str, Array] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)


def sizes_of(job: Job, threads: int) -> Sizes:
    closed = int(job.among(job.filled).sum()) + sum(pairs for _, pairs in job.fragments)
    return Sizes(
        job.symmetry.size,
        sum(centre.size for centre in job.fitting),
        sum(job.fitting[centre].size for centre in job.symmetry.unique_centres()),
        closed,
        closed - int(job.among(job.frozen).sum()),
        max(centre.size for centre in job.centres),
        threads,
        pair_count(job.near, np.array([centre.size for centre in job.centres])),
    )


def run(
    job: Job,
    outcome: Outcome,
    workers: Workers,
    memory_bytes: float = np.inf,
    start: Array | None = None,
    keep: Callable[[Array], None] = lambda _: None,
    scratch: str | None = None,
) -> None:
    """`keep` gets the occupied orbitals of each iteration; a later job can `start` from them."""
    sizes = sizes_of(job, workers.threads)
    outcome.facts |= {"functions": sizes.functions, "fitting": sizes.fitting, "operations": len(job.operations)}
    if start is not None and start.shape != (sizes.functions, sizes.closed + 7):
        raise JobError("input", "the starting orbitals belong to another cluster or basis")
    if sizes.working > memory_bytes:
        raise JobError("memory", f"it needs {sizes.working / 2**20:.0f} MB even with its integrals on disk")
    fit = workers.ahead(lambda: fitting_set(job, workers))
    with workers.stage("one-electron integrals"):
        relativistic, overlap = components(job.centres), integrals("int1e_ovlp", Basis(job.centres))
        core = core_hamiltonian(job, relativistic, workers)
    with workers.stage("repulsion integrals"):
        factors = factorise(job, fit(), workers, memory_bytes - sizes.working, scratch)
    outcome.facts["disk_mb"] = factors.store.disk_bytes / 2**20

    def watch(iteration: int, gradient: float, orbitals: Array) -> None:
        workers.say(f"Hartree-Fock, iteration {iteration}: gradient {gradient:.0e}")
        keep(orbitals)

    with workers.stage("Hartree-Fock"):
        reference = hartree_fock.solve(job, core, overlap, MeanField(factors, workers), start, watch)
        _check_symmetry(job, reference)
    outcome.facts["scf"] = {key: getattr(reference, key) for key in ("iterations", "gradient", "f_weight", "energy")}
    with workers.stage("spin-orbit coupling"):
        outcome.arrays |= _first_order(job, reference, relativistic, factors, overlap, workers)
    if job.settings["second_order"]["enabled"]:
        with workers.stage("second order"):
            spare = memory_bytes - sizes.working - factors.store.memory_bytes
            batch = int(min(4 + spare / sizes.per_correlated_orbital, sizes.correlated))
            _second_order(job, reference, factors, overlap, workers, batch, outcome)


def _check_symmetry(job: Job, reference: Reference) -> None:
    """The Fock matrices are right only for a density with the site's symmetry."""
    for orbitals in (reference.closed, reference.opened):
        density = orbitals @ orbitals.T
        if np.abs(job.symmetry.symmetric_part(density) - density).max() > _BROKEN * np.abs(density).max():
            raise JobError("open shells", "its electrons fill a degenerate level in part; check the oxidation states")


def _first_order(
    job: Job, reference: Reference, relativistic: list[Components], factors: Factors, overlap: Array, workers: Workers
) -> dict[str, Array]:
    opened = reference.opened
    density = 2 * reference.closed @ reference.closed.T + job.f_electrons / 7 * opened @ opened.T
    # In single precision, the repulsion of twelve other electrons would blur a level of Yb by 0.3 cm⁻¹.
    active = transformed(factors, opened, opened, workers, np.float64)
    active = (active + active.T) / 2
    core, repulsion = opened.T @ reference.inactive @ opened, np.einsum("tku,vkw->tuvw", active, active, optimize=True)
    orbital = -1j * opened.T @ integrals("int1e_cg_irxp", Basis(job.centres)) @ opened
    energies, term = ground_term(job.f_electrons, core, repulsion)
    return {
        "core": (core + core.T) / 2 - np.trace(core) / 7 * np.eye(7),
        "repulsion": repulsion,
        "orbital": orbital,
        "spin_orbit": spin_orbit.coupling(job, relativistic, density, opened, overlap, workers),
        "first_energies": energies - energies.mean(),
        "first_L": np.tensordot(orbital, term.one_electron(), 2),
    }


def _correlated(job: Job, reference: Reference, overlap: Array) -> tuple[Array, Array]:
    """The levels and orbitals of the closed shells that are orthogonal to the frozen atomic ones."""
    shared = overlap[job.among(job.frozen)] @ reference.closed
    kept = linalg.svd(shared)[2][len(shared) :].T
    levels, turn = np.linalg.eigh((kept.T * reference.closed_levels) @ kept)
    return levels, reference.closed @ kept @ turn


def denominators(job: Job, reference: Reference, closed_levels: Array) -> Denominators:
    options, mean, count = job.settings["second_order"], reference.open_level, job.f_electrons
    levels = closed_levels, reference.empty_levels
    if options["denominators"] == "fock":
        return Denominators(*levels, mean, mean, 0.0, options["imaginary_shift"])
    # The mean level is that of the n electrons and the 14 − n holes together.
    add = (14 * mean - count * reference.removal) / (14 - count)
    return Denominators(*levels, add, reference.removal, add - reference.removal, options["imaginary_shift"])


def _second_order(
    job: Job, reference: Reference, factors: Factors, overlap: Array, workers: Workers, batch: int, outcome: Outcome
) -> None:
    closed_levels, closed = _correlated(job, reference, overlap)
    levels, arrays = denominators(job, reference, closed_levels), outcome.arrays
    outcome.facts["second_order"] = {"correlated": len(closed_levels), "least_denominator": levels.least()}
    if levels.least() < _LEAST_DENOMINATOR and not levels.shift:
        raise JobError("intruder", f"an excitation costs only {levels.least():.3f} hartree")
    orbitals = np.hstack([closed, reference.opened, reference.empty])
    fock = orbitals.T @ reference.inactive @ orbitals
    theory = SecondOrder(fock, transformed(factors, reference.opened, orbitals, workers), levels, workers)
    for first in range(0, len(closed_levels), batch):
        theory.take(first, transformed(factors, closed[:, first : first + batch], reference.empty, workers))
    if job.f_electrons == 7:
        arrays["second_field"] = _half_filled(theory)
        return
    first_energies, term = ground_term(job.f_electrons, arrays["core"], arrays["repulsion"])
    energies, turn = np.linalg.eigh(np.diag(first_energies) + theory.operator(term))
    orbital = turn.T @ np.tensordot(arrays["orbital"], term.one_electron(), 2) @ turn
    arrays |= {"second_energies": energies - energies.mean(), "second_L": orbital}


def _half_filled(theory: SecondOrder) -> Array:
    """The ground term of f7 has one state. What splits it are the sextets, so the correction is the one-electron
    operator that comes nearest to the second order among them."""
    states = determinants(6, 1)
    units = states.one_electron().reshape(49, -1).T
    field = np.linalg.lstsq(units, theory.operator(states).ravel(), rcond=None)[0].reshape(7, 7)
    return np.asarray(field - np.trace(field) / 7 * np.eye(7))
