"""What `Result.explain` works out. Start with `explanation`."""
