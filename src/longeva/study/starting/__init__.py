"""A first study, written to fit a member file."""
