"""commands → planning → execution (on data) → store → report."""

# The short names that configs, records and the manual use, such as experiments.noise.
__path__.append(f"{__path__[0]}/aliases")
