"""What a run found, and its plots and files."""
