"""This package finds a problem by its name, among the built-in ones or in another package."""
