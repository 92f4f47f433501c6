"""Real episodes through the user's own environment and wrappers, which define every score."""
