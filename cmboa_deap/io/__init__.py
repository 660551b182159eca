"""This package reads and writes files: our own archives, tables, and the user's source code."""
