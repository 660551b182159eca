"""This package holds the two operators that `plus` and `thrifty` use when a problem is noisy."""
