"""The door to DEAP: its individuals and fitnesses, to arrays and back."""
