"""The leximin mix of a table's rows. `solve.py` chooses among the methods in the other modules."""
