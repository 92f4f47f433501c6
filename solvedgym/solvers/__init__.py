"""The only code that touches HiGHS, PuLP and Numba's cache, with matrix games and leximin."""
