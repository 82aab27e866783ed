"""Programs spelled as source for NumPy, Numba, Python and C."""
