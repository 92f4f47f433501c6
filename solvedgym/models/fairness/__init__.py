"""Long-term fairness (Balan, Richards and Luke): one repeated choice, many beneficiaries."""
