"""Deals in force: one mechanism that carries any instrument's legs from its start to today."""
