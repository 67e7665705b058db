"""The array types, their dtypes, printing, and the tables that NumPy's dispatch goes through."""

from . import overloads  # noqa: F401  (fills the tables)
