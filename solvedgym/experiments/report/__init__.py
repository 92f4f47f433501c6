"""Statistics of finished runs, as tables, figures and files."""
