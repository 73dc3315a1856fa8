"""A sweep's report: the best setting, how much each setting matters, curves and heat maps."""
