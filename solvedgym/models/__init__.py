"""The five problems as validated, immutable data, and the small types that everything shares."""
