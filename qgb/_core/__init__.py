"""What every part of the library uses: input checks, the base class, errors, and helpers for Numba."""
