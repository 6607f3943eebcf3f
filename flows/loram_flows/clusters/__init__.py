"""Where batches run: a local, an existing or a Kubernetes Dask cluster."""
