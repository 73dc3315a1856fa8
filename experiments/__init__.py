"""Data, noise, the runner and the report."""
