"""Each claim is a statement, a rule in words, and a test that applies the rule to the records."""

from experiments.report.claims import checks, cost, performance, settings

PAPER_CLAIMS = [*performance.CLAIMS, *settings.CLAIMS, *cost.CLAIMS]
CHECKS = checks.CLAIMS
