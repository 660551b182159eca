"""This package has the built-in problems."""
