"""The frozen data that the layers hand each other."""
