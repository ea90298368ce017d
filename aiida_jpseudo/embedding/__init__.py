"""From a crystal structure to an embedded cluster."""
