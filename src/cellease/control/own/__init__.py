"""What a user's controller sees, may do and earns: in a backtest, and as an environment."""
