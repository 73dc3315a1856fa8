"""One module for each command: arguments in, one message and an exit code out."""
