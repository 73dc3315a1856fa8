"""Speed against peers: ``python -m scripts.bench --help``."""
