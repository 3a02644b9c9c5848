"""Three readings of a model's equations: compiled batches, SciPy's adaptive solver and CasADi's derivatives.

Nothing is imported here, because numba and CasADi are slow to load and many commands need neither.
"""
