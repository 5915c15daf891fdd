"""Workers that run as jobs in a queue, through dask-jobqueue."""
