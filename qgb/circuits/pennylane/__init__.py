"""The circuits in PennyLane's gates, and the two kernels that run them on its devices."""
