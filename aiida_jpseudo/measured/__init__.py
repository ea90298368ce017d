"""Reading users' tables of measured data."""

from aiida_jpseudo.measured.rows import read_measurements

__all__ = ["read_measurements"]
