"""Scores of finished runs, and tests between them."""
