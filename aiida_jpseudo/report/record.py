"""A result with all that is known about its origin; what every report is made from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from aiida_jpseudo.model.cluster import Cluster
from aiida_jpseudo.theory.pseudospin import Pseudospin
from aiida_jpseudo.theory.pseudospin.document import Document


@dataclass(frozen=True)
class Provenance:
    """Program versions, node UUIDs by role, and the `parameters` of the job or the name of the file."""

    versions: dict[str, str]
    nodes: dict[str, str] = field(default_factory=dict)
    calculation: dict[str, Any] | None = None
    filename: str | None = None


@dataclass(frozen=True)
class Record:
    document: Document
    pseudospin: Pseudospin
    provenance: Provenance
    cluster: Cluster | None = None


@dataclass(frozen=True)
class ScanRecord:
    """`first` is the point with the shortest bonds."""

    document: Document
    first: Record
