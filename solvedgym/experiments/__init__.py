"""The comparison grid, stored runs, statistics and the report."""
