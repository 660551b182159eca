"""A run's state and its one owner, `Search`: budgets, ask and tell, and checkpoints."""
