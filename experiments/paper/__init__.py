"""This package holds the paper's experiments, its printed results and its claims."""
