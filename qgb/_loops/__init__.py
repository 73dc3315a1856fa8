"""The inner loops of the paper's stages, each in the module of its stage's name.

Numba compiles them at the first fit, and keeps them on disk. Rows here are a few numbers wide, where
NumPy would spend its time on temporaries.
"""
