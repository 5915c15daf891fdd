"""From missing runs to their results: a Dask cluster, and the tasks that it is sent."""
