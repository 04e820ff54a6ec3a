"""Run a job in batches: on threads, processes or Dask, and with resuming."""
