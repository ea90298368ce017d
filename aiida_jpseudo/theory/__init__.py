"""Ions, tensor operators, the cubic group, the pseudospin and observables."""
