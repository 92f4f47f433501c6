"""`sg.explain`: where a policy loses."""
