"""Cutting the cluster out of the crystal and embedding it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from pymatgen.core import Element, Structure

from aiida_jpseudo.embedding.crystal import Crystal, Neighbourhood, symmetrise
from aiida_jpseudo.embedding.ewald import coulomb_matrix, ewald_potential
from aiida_jpseudo.embedding.files import check_structure
from aiida_jpseudo.embedding.frame import standard_frame
from aiida_jpseudo.embedding.oxidation import assign_charges, doubts_about_guess
from aiida_jpseudo.embedding.settings import ClusterSettings
from aiida_jpseudo.embedding.shell import fit_shell
from aiida_jpseudo.embedding.site import choose_atom, first_shell, ion_on_site, matching_atoms, omitted_ligands
from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model.arrays import Array
from aiida_jpseudo.model.cluster import Atom, Cluster
from aiida_jpseudo.model.ions import parse_ion

CLOSEST_CHARGE = 1.0  # Å from a ligand
SHORTEST_BOND = 1.5  # Å
_COVALENT_CONTACT = 1.85  # Å
_LIGAND_EXTENT = 1.5  # Å beyond the ligands, within which the potential must be right
_LOOSE_TOLERANCE = 0.1  # Å


def build_cluster(structure: Structure, settings: ClusterSettings) -> Cluster:
    check_structure(structure)
    dopant = parse_ion(settings.ion).require_multiplet() if settings.ion is not None else None
    candidates = matching_atoms(structure, settings.site, dopant)
    charges, source = assign_charges(structure, settings.oxidation_states, dopant)
    crystal = symmetrise(structure, charges, settings.symmetry_tolerance)
    index = choose_atom(structure, crystal, candidates, charges, dopant)
    atom, symbol = int(crystal.image[index]), structure[index].specie.symbol
    guessed = source == "guess" and dopant is None and symbol not in settings.oxidation_states
    ion = ion_on_site(symbol, charges[index], dopant, guessed)

    around = crystal.neighbourhood(atom, settings.radius)
    frame = standard_frame(crystal.site_operations(atom), around, crystal.turn)
    warnings = _symmetry_warnings(structure, charges, index, crystal, around, settings.symmetry_tolerance)
    if guessed:
        warnings += doubts_about_guess(structure, settings.oxidation_states, ion)
    if ion.charge != charges[index]:
        warnings.append(
            f"{ion} replaces {symbol}{charges[index]:g}+ and the difference in charge is uncompensated; "
            "a nearby compensating defect would change the field and its symmetry."
        )
    if ion.symbol != symbol and settings.distance is None:
        warnings.append(f"The ligands are at the host's {symbol} distance; --distance sets a relaxed one.")

    around = _turned(around, frame)
    rows = first_shell(around, settings.ligand_cutoff)
    warnings += omitted_ligands(around, rows)
    ligands, scale = _place_ligands(around.positions[rows], settings)
    inner_radius = max(np.linalg.norm(ligands, axis=1).max() / scale, around.distances[rows].max()) + _LIGAND_EXTENT
    radius = max(settings.radius, 2 * inner_radius)
    ions = _turned(crystal.neighbourhood(atom, radius), frame)
    operations = frame @ crystal.site_operations(atom) @ frame.T
    lattice = crystal.lattice @ frame.T
    positions = (crystal.fractions - crystal.fractions[atom]) @ lattice

    def missing(points: Array) -> Array:
        exact = ewald_potential(lattice, positions, crystal.charges, points)
        difference: Array = exact - coulomb_matrix(points, ions.positions) @ ions.charges
        return difference

    shell, error = fit_shell(missing, operations, radius + 1, inner_radius)
    outside = np.setdiff1d(np.arange(1, len(ions.charges)), rows)
    # Scaling all lengths scales all potentials alike, so the fit holds for a scaled lattice too.
    point_charges = np.vstack([np.column_stack([ions.positions, ions.charges])[outside], shell]) * [
        scale,
        scale,
        scale,
        1,
    ]
    warnings += _check_contacts(ions.positions[rows] * scale, ligands, point_charges)

    names = [Element.from_Z(number).symbol for number in ions.numbers]
    atoms = [Atom(ion.symbol, ion.atomic_number, ion.charge, (0.0, 0.0, 0.0))] + [
        Atom(names[row], int(ions.numbers[row]), int(ions.charges[row]), tuple((position.round(10) + 0.0).tolist()))
        for row, position in zip(rows, ligands, strict=True)
    ]
    states: dict[str, list[float]] = {}
    for number, charge in sorted(set(zip(crystal.numbers.tolist(), crystal.charges.tolist(), strict=True))):
        states.setdefault(Element.from_Z(number).symbol, []).append(charge)
    return Cluster(
        atoms=tuple(atoms),
        point_charges=point_charges.round(10) + 0.0,
        lattice_symbols=tuple(names[row] for row in outside),
        site_symmetry=crystal.site_symmetry(atom),
        inversion=any(np.allclose(operation, -np.eye(3), atol=1e-6) for operation in operations),
        frame=(frame @ crystal.turn).round(10) + 0.0,
        potential_error=float(f"{error / scale:.3g}"),
        host=structure.composition.element_composition.reduced_formula,
        space_group=crystal.space_group,
        oxidation_states=states,
        oxidation_source=source,
        displacement=settings.displacement,
        warnings=tuple(warnings),
    )


def _turned(around: Neighbourhood, frame: Array) -> Neighbourhood:
    """The ions in the standard frame and in an order that does not depend on the input cell."""
    positions = around.positions @ frame.T
    order = np.lexsort([*(-positions.round(5)).T, around.distances.round(5)])
    return replace(around, positions=positions[order], numbers=around.numbers[order], charges=around.charges[order])


def _place_ligands(positions: Array, settings: ClusterSettings) -> tuple[Array, float]:
    """The ligands after `distance` and `displacement`, and the factor by which the lattice is scaled."""
    lengths = np.linalg.norm(positions, axis=1, keepdims=True)
    bonds = lengths * (settings.distance / lengths.mean() if settings.distance else 1)
    scale = 1 + settings.displacement / bonds.mean() if settings.displacement_mode == "lattice" else 1.0
    bonds = bonds * scale if settings.displacement_mode == "lattice" else bonds + settings.displacement
    if bonds.min() < SHORTEST_BOND:
        raise InputError(
            f"A ligand would be {bonds.min():.2f} Å from the metal; the least allowed is {SHORTEST_BOND} Å."
        )
    return positions / lengths * bonds, float(scale)


def _check_contacts(origins: Array, ligands: Array, point_charges: Array) -> list[str]:
    """Refuse a ligand that meets a charge anywhere on its way from its lattice site."""
    path = np.linspace(origins, ligands, 51)
    gaps = np.linalg.norm(path[:, :, None] - point_charges[:, :3], axis=3)
    if gaps.min() < CLOSEST_CHARGE and gaps.min() < gaps[0].min() - 1e-6:
        raise InputError(
            f"Moving the ligands to {np.linalg.norm(ligands, axis=1).mean():.2f} Å runs them into a point charge "
            f"({gaps.min():.2f} Å apart; the least allowed is {CLOSEST_CHARGE:g} Å); scale the lattice instead."
        )
    if gaps[-1].min() < _COVALENT_CONTACT:
        return [
            f"A point charge is within {_COVALENT_CONTACT} Å of a ligand, where it is a poor model "
            "of an atom; the crystal field is then only qualitative."
        ]
    return []


def _symmetry_warnings(
    structure: Structure, charges: Array, index: int, crystal: Crystal, around: Neighbourhood, tolerance: float
) -> list[str]:
    warnings = []
    atom = int(crystal.image[index])
    given = np.array([ion.coords for ion in structure.get_sites_in_sphere(structure[index].coords, 6.0)])
    exact = around.positions @ crystal.turn + structure[index].coords
    moved = np.linalg.norm(given[:, None] - exact, axis=2).min(axis=1).max()
    if moved > 1e-4:
        warnings.append(
            f"The structure was symmetrised to {crystal.space_group} within {tolerance:g} Å; "
            f"atoms near the ion moved by up to {moved:.4f} Å."
        )
    if tolerance < _LOOSE_TOLERANCE and len(crystal.site_operations(atom)) < 48:
        loose = symmetrise(structure, charges, _LOOSE_TOLERANCE)
        if len(loose.site_operations(loose.image[index])) > len(crystal.site_operations(atom)):
            warnings.append(
                f"The site is {crystal.site_symmetry(atom)}, but {loose.site_symmetry(loose.image[index])} within "
                f"{_LOOSE_TOLERANCE} Å; if the difference is only rounding, raise cluster.symmetry_tolerance."
            )
    return warnings
