"""The five problems as validated, immutable data, and the small types that everything shares."""

from solvedgym.solvers.highs_threads import release_threads_before_forks

release_threads_before_forks()  # here, so that it also covers what the caller's own code has solved
