"""Every size at which the kernels change method, with the measurement behind it.

Times are the best of many calls on two AMD Zen 4 cores. A shape (n, p) is n x n x p.
"""

# The definition's sum, up to this many quaternion products in all. Against the FFT it takes
# 26 µs to 35 at (8, 6), which has 18,432 products and is near the crossing.
DIRECT_PRODUCTS = 20_000

# It also serves any batch of tiny slices whose tubes are so short that p² is no worse than an FFT.
DIRECT_TUBE = 4

# And matrices (p = 1) with a side this thin. Against BLAS, 500 x 500 times 500 x s takes
# 1.8 ms to 3.8 at s = 8, and 3.8 to 3.7 at s = 16.
DIRECT_SIDE = 8

# Slices of up to this many products (m n s) go to SciPy's FFT and numba, not to tiles and BLAS:
# 2.8 ms to 4.7 at (4, 4096), 136 µs to 126 at (6, 64), 236 µs to 186 at (8, 64).
TINY_SLICE = 216

FEW_TUBES = 5
SIDES_FOR_SAVINGS = {"avx512": (32, 200), "avx2": (24, 160), "neon": (24, 160), "generic": (24, 160)}
SIDE_FOR_BLAS = {"avx512": 1 << 30, "avx2": 1 << 30, "neon": 256, "generic": 16}
PANEL_DEPTH = 256
BAND_BYTES = 256 << 10
SHORTEST_STRIP = 24
SHORTEST_TASK = 20_000
LONGEST_TASK = 200_000_000
BLOCK_BYTES = 8 << 20
WHOLE_BYTES = 8 << 20
LONG_BLOCK = 64
COPIED_BYTES = 16 << 20
CACHED_PROGRAMS = 32
CACHED_LENGTHS = 16

# Floats of operands and result for each thread. Waking one takes 130 µs, and a second thread
# breaks even at (32, 20), which has 245,760 floats.
FLOATS_PER_THREAD = 100_000

# The same for elementwise kernels. Two threads multiply 65,536 elements in 210 µs to one
# thread's 144, and 131,072 in 267 to 291.
ELEMENTS_PER_THREAD = 65_536

# Tasks in a stage for each thread. 4, 8 and 16 differ by less than the noise.
TASKS_PER_WORKER = 8

# Planes larger than this are written past the cache: 0.65 ms to 0.97 for the forward transforms
# at (50, 50), and level at (50, 10), whose planes take 1.3 MB.
CACHE_BYTES = 1 << 20

# The most that a group of tiles may take, unless one tile is larger. Whole groups are worth
# leaving the second-level cache for, because only they are written past it.
GROUP_BYTES = 8 << 20

# Planes may take this share of operands and result, or FREE_BYTES (their size at (100, 100)) if
# that is more. Splitting a product costs time: 3.8 ms to 3.1 at (50, 50).
SCRATCH_SHARE = 1.2
FREE_BYTES = 96_000_000

# Scratch memory up to this size is kept between calls, which covers every product of up to
# 200 MB. Faulting in fresh pages runs at 8 GB/s.
KEPT_MIB = 256

# Batches and thin products go in blocks of this size, half of a third-level cache.
PANEL_BYTES = 16 << 20

# Tables take about 1 kB for each slice, so this keeps at most 32 MB.
CACHED_RECIPES = 8
LONGEST_CACHED_TUBE = 4096

# Factorizations go to threads in tasks of about this much work: some milliseconds, beside the
# 130 µs that waking a thread takes.
TASK_FLOPS = 10_000_000

# Complex systems up to this order are solved in numba, and not by LAPACK: 500 of them take
# 6.8 ms to 15 at order 16, and 46 to 30 at order 32.
SMALL_SYSTEM = 16

# Reflectors that are applied together, by matrix products. With 24, 48 and 96, QR of order 256
# takes 40, 39 and 51 ms.
REFLECTOR_BLOCK = 48

# Our bidiagonalization serves complex matrices from this side on, where a task is one matrix,
# unless they are so oblong that LAPACK's QR step pays. With every vector it takes 2.5 ms to 2.8
# at 110 x 96, and 32 to 36 at 352 x 288, of which 15 are for the vectors.
OWN_SVD_SIDE = 96
OWN_SVD_ASPECT = 3
