"""How much risk a deal removes, what it costs, and the best size for it."""
