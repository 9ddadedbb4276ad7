"""The study file as text and tables, and how a mistake in it is placed."""
