"""Other packages' problems, as ours."""
