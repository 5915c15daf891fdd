# A running `dask scheduler`, at cluster.address.
address: null
timeout: 30
