"""Oxidation states: from the user, else the file, else a guess."""

from __future__ import annotations

import numpy as np
from pymatgen.core import Structure

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model.arrays import Array
from aiida_jpseudo.model.ions import Ion

_HOW = "give them, as in --oxidation Cs=1,Na=1,Nd=3,Cl=-1"


def assign_charges(structure: Structure, given: dict[str, float], ion: Ion | None) -> tuple[Array, str]:
    """The charge of every atom, and where they came from: "user", "file" or "guess"."""
    symbols = [site.specie.symbol for site in structure]
    for unknown in sorted(set(given) - set(symbols)):
        raise InputError(f"An oxidation state is given for {unknown!r}, which is not in the structure.")
    # Databases write 0 on every atom when they do not know.
    in_file = [getattr(site.specie, "oxi_state", None) or 0 for site in structure]
    if set(given) == set(symbols):
        charges, source = [given[symbol] for symbol in symbols], "user"
    elif all(in_file):
        charges = [given.get(symbol, value) for symbol, value in zip(symbols, in_file, strict=True)]
        source = "user" if given else "file"
    else:
        known = {symbol: value for symbol, value in zip(symbols, in_file, strict=True) if value} | given
        guess = _guess(structure, known, ion)
        charges, source = [guess[symbol] for symbol in symbols], "guess"
    total = float(np.sum(charges))
    if abs(total) > 1e-3 * len(charges):
        listed = ", ".join(f"{symbol} {value:+g}" for symbol, value in sorted(set(zip(symbols, charges, strict=True))))
        raise InputError(
            f"The charges do not balance: {listed} leave {total:+g} per cell; correct them with --oxidation."
        )
    return np.array(charges, dtype=float), source


def _balanced_guesses(structure: Structure, known: dict[str, float]) -> list[dict[str, float]]:
    """Whole, non-zero charges that balance, the most common first."""
    composition = structure.composition.element_composition.reduced_composition
    if composition.num_atoms > 100:  # the search is combinatorial
        return []
    guesses = composition.oxi_state_guesses(oxi_states_override={symbol: [value] for symbol, value in known.items()})
    return [
        dict(guess)
        for guess in guesses
        if all(value and (symbol in known or float(value).is_integer()) for symbol, value in guess.items())
    ]


def _guess(structure: Structure, known: dict[str, float], ion: Ion | None) -> dict[str, float]:
    hints = [{ion.symbol: float(ion.charge)}] if ion and ion.symbol in structure.symbol_set else []
    for hint in [*hints, {}]:
        if guesses := _balanced_guesses(structure, hint | known):
            return guesses[0]
    subject = "balance with those given" if known else "be guessed"
    raise InputError(f"The oxidation states of {structure.composition.reduced_formula} cannot {subject}; {_HOW}.")


def doubts_about_guess(structure: Structure, given: dict[str, float], ion: Ion) -> list[str]:
    """A warning if the f ion's guessed charge, which sets its f count, could well be another."""
    others = {guess[ion.symbol] for guess in _balanced_guesses(structure, given)} - {ion.charge}
    if others:
        doubt = f"{ion.symbol}{min(others, key=lambda charge: abs(charge - ion.charge)):g}+ would balance too"
    elif not ion.is_actinide and ion.charge != 3 and ion.symbol != "Eu":
        doubt = "it is unusual, and the host may be a metal with trivalent ions"
    else:
        return []
    return [f"The charge of {ion} is a guess and {doubt}; confirm it with --ion or --oxidation."]
