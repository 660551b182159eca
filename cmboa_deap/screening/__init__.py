"""Screening stands between the operators and the function: it says what is worth evaluating."""
