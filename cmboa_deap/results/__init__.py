"""This package says what a run has found: the result, its messages, its plots and its page."""
