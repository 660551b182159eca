"""`Search` takes the steps of the loop as values come back, and `History` keeps those values."""
