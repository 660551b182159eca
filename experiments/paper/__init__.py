"""The paper's experiments, its printed results and its claims."""
