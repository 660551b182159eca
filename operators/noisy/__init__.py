"""What `plus` and `thrifty` have in two of their slots when a problem is noisy."""
