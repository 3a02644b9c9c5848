"""The same readings of a model where adults move between cells: a compiled kernel, and SciPy's solvers."""
