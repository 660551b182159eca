"""This package scores finished runs, and tests the differences between algorithms."""
