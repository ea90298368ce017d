"""Angular momentum, tensor and Stevens operators, and point groups."""
