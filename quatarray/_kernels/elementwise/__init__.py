"""Functions of each element by itself, and sums and scans of elements.

Such a function is a `driver.Formula`. They are in `arithmetic`, `analytic`, `rotations` and
`orientations`.
"""
