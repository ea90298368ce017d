"""From a structure, a protocol and overrides to checked settings and their cost, without AiiDA."""
