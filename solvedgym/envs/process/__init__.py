"""The id and the picture of general processes."""
