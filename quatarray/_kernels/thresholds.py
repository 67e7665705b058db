"""Every size at which the kernels change method, with the measurement behind it.

Times are from two AMD Zen 4 cores; shapes are (m, n, s, p).
"""

# A prime factor above this goes to Bluestein's method.
LARGEST_RADIX = 61

# Tables take up to 1 kB per slice, so at most 32 MB are kept.
CACHED_RECIPES = 8
LONGEST_CACHED_TUBE = 4096

# The definition's sum serves up to this many quaternion products in all, or for tubes this short.
DIRECT_PRODUCTS = 8192
DIRECT_TUBE = 4

# Slices with at most this many quaternion products (m n s) are multiplied by numba, not BLAS.
TINY_SLICE = 216

# The harmonic mean of m, n and s from which a pair takes 24 and 21 real products.
SIDE_FOR_24 = 40
SIDE_FOR_21 = 200

# Floats in operands and result below which a second thread costs more than it saves.
FLOATS_PER_THREAD = 60_000

# Tiles that are transformed together, and the most bytes that they may take.
TILES_PER_GROUP = 4
GROUP_BYTES = 512 << 10

# Planes larger than this are written past the cache and prefetched on the way back.
CACHE_BYTES = 1 << 20

# Scratch memory as a share of operands and result; anything up to PANEL_BYTES is always allowed.
SCRATCH_SHARE = 1.2
PANEL_BYTES = 16 << 20

# Elements for each thread of an elementwise kernel.
ELEMENTS_PER_THREAD = 32_768
MICROKERNEL_SIDE = 512
TASKS_PER_WORKER = 8
