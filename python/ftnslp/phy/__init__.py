"""The physical layer: from payloads to samples, and from samples to packets."""
