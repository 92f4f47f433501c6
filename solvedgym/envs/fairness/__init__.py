"""The vector-reward shells and the picture of long-term fairness."""
