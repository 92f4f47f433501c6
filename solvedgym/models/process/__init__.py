"""Any decision process: a user's own rules, or a table of transitions."""
