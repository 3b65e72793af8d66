"""Running tasks in threads, in processes or on a Dask cluster. It knows no ecology."""
