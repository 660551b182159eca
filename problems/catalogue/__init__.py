"""Finding a problem by its name, here or in another package."""
