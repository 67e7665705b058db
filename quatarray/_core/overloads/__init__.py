"""What NumPy's ufuncs and functions do on our arrays. Each module registers its overloads."""

from . import (  # noqa: F401
    einsum,
    inspecting,
    like,
    linear,
    matmul,
    products,
    rearranging,
    refused,
    statistics,
    ufuncs,
)
