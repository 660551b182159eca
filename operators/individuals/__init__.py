"""This package turns DEAP's individuals and fitnesses into arrays, and back."""
