"""This package turns the rows that a user gives into codes and `Readings`."""
