"""A sweep's report: the leading settings, how much each setting matters, curves and heat maps."""
