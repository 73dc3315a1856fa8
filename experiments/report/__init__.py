"""Tables, figures and verdicts, from run records alone."""

__path__.append(f"{__path__[0]}/../aliases/report")
