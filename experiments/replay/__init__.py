"""Run stored cells again, to see whether the code still gives their results: sample → rebuild → compare."""
