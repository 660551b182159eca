"""This package computes what `Result.explain` returns. Start reading at `explanation`."""
