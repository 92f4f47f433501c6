"""The rematching population, and pictures of repeated games with restarts."""
