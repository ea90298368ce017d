"""All states of fⁿ from one set of seven orbitals."""
