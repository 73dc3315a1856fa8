"""The differences in mean accuracy that the rules count."""

EFFECT = 0.005  # Anything smaller is no effect.
COMPETITIVE = 0.01  # A method this near the best is competitive.
STABLE = 0.02  # Noise may cost this much.
