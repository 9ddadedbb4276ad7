"""Market quotes, and solving a principle's parameter to match one."""
