"""The same jobs on a Dask DataFrame, lazily, with one engine call per partition."""
