"""Each benefit as streams of payments that depend on who is alive."""
