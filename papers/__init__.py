"""The results of the five papers, computed again: `make papers`, which writes docs/papers.md."""
