"""Records, their fingerprints, and runs.csv."""
