"""Reading and writing: our archives, CSV files and text."""
