"""What NumPy's ufuncs and functions do on our arrays. Each module registers its overloads."""

from . import (  # noqa: F401
    einsum,
    inspecting,
    linear,
    making,
    matmul,
    moving,
    products,
    refused,
    statistics,
    ufuncs,
)
