"""Study file to shards, to dask, to stored results."""
