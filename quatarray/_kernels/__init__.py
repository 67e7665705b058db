"""Compiled code and threads on plain ndarrays. Nothing here knows the array classes.

Each folder stands on those after it:
`patches`, `factor`, `product`, `spectrum`, `elementwise`, `runtime`.
"""
