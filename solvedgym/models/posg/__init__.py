"""Zero-sum partially observable stochastic games."""
