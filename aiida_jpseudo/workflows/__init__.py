"""The work chains and their protocols."""
