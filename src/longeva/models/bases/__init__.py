"""Bases made from another basis, or from what happened."""
