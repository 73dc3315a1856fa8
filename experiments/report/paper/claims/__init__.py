"""Each claim is a statement, and a test that says which of its conditions the records meet."""

from experiments.report.paper.claims import checks, cost, performance, settings

CLAIMS = [*performance.CLAIMS, *settings.CLAIMS, *cost.CLAIMS, *checks.CLAIMS]
