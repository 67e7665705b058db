"""numba kernels and threads on plain ndarrays. Nothing here knows an array class."""
