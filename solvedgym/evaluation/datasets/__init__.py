"""`sg.dataset`: episodes with optimal labels, for Minari."""
