"""The OpenMolcas input text. Only numbers and validated names go into it."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from aiida_jpseudo.model.arrays import Array
from aiida_jpseudo.model.cluster import Cluster
from aiida_jpseudo.molcas.aimp import Embedding, choose_embedding
from aiida_jpseudo.molcas.orbitals import Orbitals, frozen_counts
from aiida_jpseudo.molcas.settings import MolcasSettings

START_ORBITALS = "start.orb"


def rassi_file(method: str) -> str:
    return f"{method}.rassi.h5"


def rasscf_file(multiplicity: int) -> str:
    return f"spin{multiplicity}.rasscf.h5"


def embedding_of(cluster: Cluster, settings: MolcasSettings) -> Embedding:
    return choose_embedding(cluster, settings.aimp.host, settings.aimp.radius, settings.aimp.orthogonalization)


def _join(values: Iterable[object]) -> str:
    return " ".join(map(str, values))


def _coordinates(values: Iterable[float]) -> str:
    return _join(f"{round(value, 10) + 0.0:15.10f}" for value in values)


def _is_unique(cluster: Cluster, position: Array) -> bool:
    """With inversion OpenMolcas takes one of each pair of centres."""
    return not cluster.inversion or tuple(np.round(position[:3], 6)) >= (0, 0, 0)


def _centres(cluster: Cluster, settings: MolcasSettings, aimps: dict[int, str]) -> list[str]:
    groups: dict[str, list[Array]] = {}
    for index, atom in enumerate(cluster.atoms):
        basis = settings.basis.ligands if index else settings.basis.metal
        groups.setdefault(f"{atom.symbol}.{basis}{'.' if '...' in basis else ''}", []).append(np.array(atom.position))
    for row, label in aimps.items():
        groups.setdefault(label, []).append(cluster.point_charges[row, :3])
    lines, count = [], 0
    for label, positions in groups.items():
        is_aimp = "EMB-AIMP" in label
        lines += ["  Basis set", f"    {label}", *(["    PseudoCharge"] if is_aimp else [])]
        for position in positions:
            if _is_unique(cluster, position):
                count += 1
                name = f"{'X' if is_aimp else label.split('.')[0]}{count}"
                lines.append(f"    {name:6} {_coordinates(position)} Angstrom")
        lines.append("  End of basis")
    return lines


def _gateway(cluster: Cluster, settings: MolcasSettings, aimps: dict[int, str]) -> list[str]:
    # Inversion keeps all f states in one irrep; a larger group would optimise the partners of a level apart.
    symmetry = ["  Symmetry = xyz"] if cluster.inversion else []
    return ["&GATEWAY", *symmetry, *_centres(cluster, settings, aimps)]


def basis_input(cluster: Cluster, settings: MolcasSettings) -> str:
    """A job of about a second that gives the basis functions and their overlap."""
    aimps = {row: label for row, label in embedding_of(cluster, settings).labels.items() if ".0s.0s." not in label}
    lines = [f"* Basis functions of the {cluster.ion} cluster", *_gateway(cluster, settings, aimps)]
    lines += ["  NoAMFI", "  NoCD", "", "&SEWARD", "  OneOnly", "  NoDKroll", "  NoGuessOrb", ""]
    # GUESSORB writes the overlap to HDF5; SEWARD would call it only for elements up to Cm.
    return "\n".join([*lines, "&GUESSORB", ""])


def integrals_input(cluster: Cluster, settings: MolcasSettings) -> list[str]:
    aimps = embedding_of(cluster, settings).labels
    charges = [
        f"  {_coordinates(charge)}"
        for row, charge in enumerate(cluster.point_charges)
        if row not in aimps and _is_unique(cluster, charge)
    ]
    return [
        *_gateway(cluster, settings, aimps),
        "  AMFI",
        "  AngMom = 0.0 0.0 0.0",
        *(["  RICD", "  CDThreshold = 1.0e-06"] if settings.integrals.cholesky else ["  NoCD"]),
        *(["  XField", f"  {len(charges)} Angstrom 0", *charges] if charges else []),
        "",
        "* A file under its short name is opened without a slow look-up, which halves the time of RASSCF",
        ">> SHELL ln -sf $Project.RunFile RUNFILE || true",
        ">> SHELL ln -sf $Project.OneInt ONEINT || true",
        "",
        "&SEWARD",
        f"  Cutoff = {settings.integrals.cutoff:.3e}",
        f"  Threshold = {settings.integrals.cutoff / 10:.3e}",
        "  Multipoles = 1",
        "  NoGuessOrb",
    ]


def rasscf_input(
    cluster: Cluster, settings: MolcasSettings, orbitals: Orbitals, multiplicity: int, start: str
) -> list[str]:
    electrons, roots = cluster.ion.f_electrons, settings.roots(cluster.ion)[multiplicity]
    return [
        "&RASSCF",
        f"  FileOrb = {start}",
        f"  Spin = {multiplicity}",
        f"  Symmetry = {2 if cluster.inversion and electrons % 2 else 1}",
        f"  nActEl = {electrons} 0 0",
        f"  Inactive = {_join(block.inactive for block in orbitals)}",
        f"  Ras2 = {_join(block.active for block in orbitals)}",
        f"  CIRoot = {roots} {roots} 1",
        f"  Iterations = {settings.casscf.max_iterations} 100",
        f"  LevShift = {settings.casscf.level_shift}",
        "  MaxOrb = 1",
    ]


def _caspt2(cluster: Cluster, settings: MolcasSettings, orbitals: Orbitals, roots: int) -> list[str]:
    options = settings.caspt2
    return [
        "&CASPT2",
        "  XMultistate = all" if roots > 1 else "  Multistate = 1 1",
        f"  Frozen = {_join(frozen_counts(orbitals, cluster, options.correlate))}",
        f"  IPEAShift = {options.ipea}",
        f"  Imaginary = {options.imaginary_shift}",
        f"  Thresholds = {options.norm_threshold:.3e} {min(100 * options.norm_threshold, 1e-6):.3e}",
        f"  MaxIter = {options.max_iterations}",
    ]


def _rassi(jobs: int, method: str) -> list[str]:
    return [
        "",
        "&RASSI",
        f"  NrOfJobIphs = {jobs} all",
        "  SpinOrbit",
        "  EJob",
        "  Properties = 3; 'ANGMOM' 1; 'ANGMOM' 2; 'ANGMOM' 3",
        f">> COPY $Project.rassi.h5 $CurrDir/{rassi_file(method)}",
    ]


def states_input(cluster: Cluster, settings: MolcasSettings, orbitals: Orbitals) -> str:
    """CASSCF per spin and SO-RASSI; then, so that its failure loses nothing, CASPT2 and SO-RASSI again."""
    roots = settings.roots(cluster.ion)
    lines = [f"* Spin-orbit states of the {cluster.ion} cluster", *integrals_input(cluster, settings), ""]
    lines.append(f">> COPY $CurrDir/{START_ORBITALS} STARTORB")
    for job, multiplicity in enumerate(roots, 1):
        lines += ["", *rasscf_input(cluster, settings, orbitals, multiplicity, "STARTORB")]
        lines += [
            f">> COPY $Project.JobIph JOB{job:03d}",
            f">> COPY $Project.rasscf.h5 $CurrDir/{rasscf_file(multiplicity)}",
            ">> COPY $Project.RasOrb STARTORB",
        ]
    lines += _rassi(len(roots), "casscf")
    if settings.caspt2.enabled:
        for job, count in enumerate(roots.values(), 1):
            lines += ["", f">> COPY JOB{job:03d} $Project.JobIph", *_caspt2(cluster, settings, orbitals, count)]
            lines.append(f">> COPY $Project.JobMix JOB{job:03d}")
        lines += _rassi(len(roots), "caspt2")
    return "\n".join([*lines, ""])
