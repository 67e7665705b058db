"""The T-functions on Dask arrays. Only `routing` is imported before a user passes one."""
