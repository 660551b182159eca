"""This package computes on plain arrays. Tricks for speed belong here and nowhere else."""
