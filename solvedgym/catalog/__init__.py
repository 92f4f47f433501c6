"""What stands behind each id: one module a model wires its keywords, files and shells together."""
