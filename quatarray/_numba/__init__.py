"""Quaternions in users' `numba.njit` functions."""


def register() -> None:
    """Teach numba our types."""
