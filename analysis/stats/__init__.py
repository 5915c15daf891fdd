"""Statistics: a Dataset in, xarray out."""
