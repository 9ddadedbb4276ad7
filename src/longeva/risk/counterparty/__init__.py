"""Who owes whom on a swap or forward, the collateral between them, and the cost of default."""
