"""The paper's claims. `claim` says what one is, `universes` what it is tried on, and `judgement` how."""

from experiments.report.paper.claims import cost, performance, settings

CLAIMS = [*performance.CLAIMS, *settings.CLAIMS, *cost.CLAIMS]
