"""Running a search over many links, on threads or on a Dask cluster."""
