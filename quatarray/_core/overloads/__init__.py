"""What NumPy's ufuncs and functions do on our arrays. Each module registers its overloads."""

from . import arithmetic, matmul, moving  # noqa: F401
