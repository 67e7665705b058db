"""Compiled code and threads on plain ndarrays. Nothing here knows the array classes.

Each folder stands on those after it:
`patches`, `linalg`, `tprod`, `fft`, `elementwise`, `runtime`, `codegen`.
"""
