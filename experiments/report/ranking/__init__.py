"""One fair comparison of any runs: datasets × methods, ranks, tests, noise and cost."""
