"""Finding a problem by its name."""
