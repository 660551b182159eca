"""Getting designs their values: here, on local processes, on an executor or on Dask."""
