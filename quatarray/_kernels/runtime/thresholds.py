"""The sizes at which kernels change method or take threads, most with the measurement behind them.

The size of a block that only one kernel knows of stands beside that kernel.

Times are on two AMD cores: Zen 5 for the T-product, with the same choice for AVX2 and AVX-512
unless a table says otherwise, and Zen 4 for the rest. The entries for "neon" and "generic" are
not measured. A shape (n, p) is n x n x p, and (m, n, s, p) is a product's.
"""

import math

# The definition's sum serves up to this many terms in all, which take as long as starting an FFT
# method: 11 µs to 15 at (1, 61), which has 7,442, and 18 to 15 at (1, 101).
DIRECT_TERMS = 16_000

# And any product with no more terms than this for each element of operands and result. Its time
# over that of planes is 0.35 at (300, 300, 1, 3), 0.64 at (500, 500, 4, 1), and 1.1 at
# (500, 4, 500, 1).
DIRECT_PER_TUBE = 5

# Single matrices up to this side are multiplied without planes, given so many rows and columns.
SMALL_MATRIX = {"avx512": 80, "avx2": 40, "neon": 40, "generic": 40}
NARROWEST_STRIP = 4

# Up to this many tubes in operands and result are transformed one by one. The time over that of
# planes is 0.2 at (1, 997), 0.5 at (3, 997) and 0.8 to 1.05 at (5, 997), which has 75 tubes.
FEW_TUBES = 64

# Twice as many are, if they have several axes and are longer than `LONGEST_CACHED_TUBE`. With tubes
# of 128 x 96 on Zen 3, that ratio is 0.7 for 75 tubes, 1.1 for 108 and 1.3 for 147.
FEW_LARGE_TUBES = 128

# From this length on, their bundles repay the microsecond that it takes to align them.
SHORTEST_ALIGNED_TUBE = 513

# Subnormal numbers are kept if A has more than so many rows of fewer entries (n p) than this. To
# look for a tiny row would add 40% to 20,000 products of (2, 3), and such rows have no long tails.
MANY_SHORT_ROWS = 1000
SHORT_ROW = 16

# A convolution operator sums up to so many taps, and else takes FFTs. The time of the sums over
# that of FFTs, with 16, 25 and 49 quaternion taps on 1024 x 1024, is 0.6, 0.9 and 1.3 on Zen 3.
MOST_SUMMED_TAPS = 25

# Pairs come from `spectra.py` below this many tubes, or this many entries in all.
TUBES_FOR_PAIRS = 8
ENTRIES_FOR_PAIRS = 2048

# Pairs are multiplied by our own loop if the right one has up to this many columns of blocks, and
# an operator's pairs then stand in for its planes.
THIN_COLUMNS = 2

# The harmonic means of m, n and s from which a pair takes 24 and then 21 real products, not 32.
# Narrower vectors make products dearer beside the planes' traffic, so they change sooner. The time
# of 21 over 24 with AVX2 is 1.2 at (100, 100), 0.97 at (256, 8) and 0.95 at (512, 4); with AVX-512
# it is 1.5, 1.02 and 0.95.
SIDES_FOR_LEVELS = {
    "avx512": (32, 280),
    "avx2": (24, 200),
    "neon": (24, 200),
    "generic": (24, 200),
}

# The shortest side from which BLAS multiplies the planes. On x86 it takes 1.1 to 1.7 times as long
# as the microkernel, from (195, 85, 262, 6) to (1000, 1). Elsewhere it may know the hardware
# better.
SIDE_FOR_BLAS = {"avx512": math.inf, "avx2": math.inf, "neon": 256, "generic": 16}

# The microkernel's blocks: the columns of a that it sums at once, and the bytes of them that stay
# in the second-level cache. Halving or doubling either moves the time by under 4%.
PANEL_DEPTH = 384
BAND_BYTES = 256 << 10

# Where the planes of one sum are larger than this, it prefetches the next panel and not the next
# planes. That saves 14% at (512, 4), and nothing at (256, 8).
LARGE_PLANES = 2 << 20

# The fewest rows of a plane that are worth a task of their own.
SHORTEST_STRIP = 24

# Floats of operands and result for each thread. Waking one takes 130 µs, and a second thread
# breaks even at (32, 20), which has 245,760 floats.
FLOATS_PER_THREAD = 100_000

# The same for elementwise kernels. Two threads multiply 65,536 elements in 210 µs to one
# thread's 144, and 131,072 in 267 to 291.
ELEMENTS_PER_THREAD = 65_536

# A run of so many elements is prefetched. At 10⁶, that takes a third off the time of `abs` on a
# Xeon and a sixth off that of `add` on an EPYC. It would add a fifth to `multiply` at 10⁵ there.
PREFETCHED_ELEMENTS = 262_144

# Shorter runs of elements are gathered into batches, which spares a call for each.
SHORTEST_UNBUFFERED_RUN = 16

# An `out=` of fewer elements than this is checked for special values before it is written. That is
# quicker than finding out whether a warning would be raised as an error.
CHECKED_ELEMENTS = 8192
CHECKED_LONG_ELEMENTS = 1024  # for formulas such as exp

# Special values go to a formula's careful form in batches that stay in the second-level cache.
ELEMENTS_SET_ASIDE = 8192

# Tasks in a step for each thread: 24 take 4% longer than 8. A task has roughly this many cycles of
# work or more, to repay claiming it, and no more than the second figure, so that Ctrl-C is seen.
TASKS_PER_WORKER = 8
SHORTEST_TASK = 20_000
LONGEST_TASK = 200_000_000

# Operands' planes larger than this are written past the cache. That saves 5 to 12% at (50, 50),
# whose planes take 12 MB, and costs up to 9% at (100, 10), where they take 9.
CACHE_BYTES = 10 << 20

# The cache lines of each plane that a group of bundles fills. On Zen 3, one line keeps a group in
# the first-level cache, and takes 7 to 10% less time than four from (50, 50) to (50, 200).
# Groups of short tubes have more, up to so many bytes: with one line (100, 1) takes 16% longer.
GROUP_LINES = {"avx512": 4, "avx2": 1, "neon": 4, "generic": 4}
SMALL_GROUP_BYTES = 8 << 10

# The most that a group of bundles may take, unless one is larger. Whole groups are worth
# leaving the second-level cache for, because they write whole lines of the planes.
GROUP_BYTES = 8 << 20

# Planes may take this share of operands and result, or FREE_BYTES (their size at (100, 100)) if
# that is more.
SCRATCH_SHARE = 1.2
FREE_BYTES = 96_000_000

# Scratch memory up to this size is kept between calls, which covers every product of up to
# 200 MB. Faulting in fresh pages runs at 8 GB/s.
KEPT_MIB = 256

# Batches and thin products go in blocks of planes this large, which stay in the third-level cache.
# Over eleven thin shapes, 1, 2 and 8 MB take 7%, 4% and 4% longer.
BLOCK_BYTES = 4 << 20

# But a block has this many rows or columns if the planes that it meets come from memory.
LONG_BLOCK = 256

# Batches that broadcast against each other are copied in runs of this size.
COPIED_BYTES = 16 << 20

# A length's tables take up to 110 bytes for each slice, and programs hold on to theirs, so these
# keep at most 50 MB. Longer tubes that are transformed one by one go to SciPy's FFT.
CACHED_LENGTHS = 8
CACHED_PROGRAMS = 24
LONGEST_CACHED_TUBE = 8192

# Factorizations go to threads in tasks of about this much work: some milliseconds, beside the
# 130 µs that waking a thread takes.
TASK_FLOPS = 10_000_000

# They take a thread for each so many. At (12, 8), which has 560,000, two threads mostly wait for
# Python's lock, and take a third longer than one.
FLOPS_PER_THREAD = 600_000

# Up to this many entries in all pairs, shrinkage and singular values take one call of NumPy's SVD.
# Our many calls take 2.8 times as long at (3, 4), and are level near (14, 8), which has 3,920.
ENTRIES_FOR_ONE_SVD = 4000

# BLAS and LAPACK get threads for matrices with this many quaternion entries. On smaller ones they
# gain little, and on a busy machine their spinning threads take 10 to 25 times as long.
THREADED_BLAS_ENTRIES = 128 * 128

# OpenBLAS multiplies operands with no more floats than this on one thread anyway.
SERIAL_BLAS_FLOATS = 4096

# Complex systems up to this order are solved in numba, and not by LAPACK: 500 of them take
# 6.8 ms to 15 at order 16, and 46 to 30 at order 32.
SMALL_SYSTEM = 16

# A factorization takes a thread for each so many cycles, and its two-sided reductions one for each
# so many entries that remain.
CYCLES_PER_THREAD = 300_000
ENTRIES_PER_SHARE = 5_000

# From this order on, LAPACK's work on a bidiagonal or tridiagonal matrix gets BLAS's threads.
THREADED_BAND = 1000

# `solve` and `inv` keep the quaternion LU's result if the condition number seems to be below this.
# Otherwise LAPACK repeats the work on the adjoint, and judges it.
TRUSTED_CONDITION = 1e11
