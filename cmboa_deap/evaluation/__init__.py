"""This package evaluates designs: in this process, in local ones, on an executor or on Dask."""
