"""The mapping onto |J̃ M⟩, and its axes, levels, conventions and adiabatic test."""

from aiida_jpseudo.theory.pseudospin.extraction import CUBIC_TOLERANCE, Pseudospin, extract

__all__ = ["CUBIC_TOLERANCE", "Pseudospin", "extract"]
