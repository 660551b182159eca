"""Reading the designs and values that the user gives: `x0`, `known` and `tell`."""
