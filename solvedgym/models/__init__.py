"""The problems, a folder each: validated, immutable data, with its rules, named instances and files."""
