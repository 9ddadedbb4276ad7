"""The recommended basis: many views of the trend, of which each path draws one."""
