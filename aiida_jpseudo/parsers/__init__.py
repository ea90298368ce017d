"""The parser of the OpenMolcas CalcJob."""
