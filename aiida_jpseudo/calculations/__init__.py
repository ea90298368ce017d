"""The OpenMolcas CalcJob and the calcfunctions."""
