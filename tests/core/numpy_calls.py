"""One or more calls for every NumPy function that is handled.

A case takes the function `f` and a source `x`. ``x(2, 3)`` is a random array of that shape: complex
in one run, and the same values as quaternions in the other.
"""

import io

import numpy as np

MASK = np.arange(12).reshape(3, 4) % 3 == 0
CASES = {}


def case(names, *calls):
    for name in names.split():
        CASES.setdefault(name, []).extend(calls)


def changed(f, target, *args, **kwargs):
    assert f(target, *args, **kwargs) is None
    return target


def with_zeros(a):
    a[MASK] = a[0] = 0
    return a


def with_nan(a):
    a[1, 2] = complex(1, np.nan)
    return a


def square(x):
    return x(3, 3) + 3 * np.eye(3)


def hermitian(x):
    a = square(x)
    return a @ a.conj().T


def saved(f, a, *names):
    file = io.BytesIO()
    f(file, a)
    file.seek(0)
    stored = np.load(file)[names[0]] if names else np.load(file)
    return stored["w"] + 1j * stored["x"] if stored.dtype.names else stored


def printed_first(text):
    return round(float(text.split("[")[1].replace("+", " ").replace("-", " ").split()[0]), 2)


# Ufuncs
case(
    """negative positive conjugate absolute sign rint reciprocal square sqrt exp exp2 expm1 log log2
    log10 log1p sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh sinc""",
    lambda f, x: f(x(3, 4)),
    lambda f, x: f(x()),
    lambda f, x: f(x(0, 2)),
    lambda f, x: f(x(3, 4).T[::-1]),
)
case("isnan isinf isfinite", lambda f, x: f(with_nan(x(3, 4)) + np.where(MASK, np.inf, 0)))
case(
    "add subtract multiply divide power float_power",
    lambda f, x: f(x(3, 1), x(4)),
    lambda f, x: f(x(4), [2, -1, 3, 0.5]),
    lambda f, x: f([2.5, -3], x(2)),
    lambda f, x: f(1 - 2j, x(2)),
    lambda f, x: f(x(4), x(4), out=x(3, 4), where=MASK),
    lambda f, x: f(x(4), 2, out=x(3, 4)),
    lambda f, x: f.outer(x(2), x(3, 2)),
    lambda f, x: f.reduce(x(3, 4)),
    lambda f, x: f.reduce(x(3, 2), axis=-1, keepdims=True, initial=2),
    lambda f, x: f.reduce(x(3, 4), 0, out=x(4)),
    lambda f, x: f.accumulate(x(2, 3), axis=1),
    lambda f, x: f.reduceat(x(2, 6), [0, 3, 1, 2, 4], axis=1),
    lambda f, x: changed(f.at, x(3, 4), ([0, 2, 0, 0], [1, 1, 1, 3]), x(4)),
    lambda f, x: changed(f.at, x(3, 4), np.s_[1:, [0, 0]], 2),
)
case("negative", lambda f, x: changed(f.at, x(4), [0, 1, 1]))
case("equal not_equal", lambda f, x: f(a := x(3, 1), a.T), lambda f, x: f(with_zeros(x(3, 4)), 0))
case(
    "logical_and logical_or logical_xor",
    lambda f, x: f(with_zeros(x(3, 4)), [0, 1, 0, 1]),
    lambda f, x: f.reduce(with_zeros(x(3, 4)), axis=1),
)
case("ldexp", lambda f, x: f(a, 3) if (a := x(2)).dtype.names else a * 8)  # no complex loop
case("matmul linalg.matmul", lambda f, x: f(x(2, 3, 4), x(4, 5)), lambda f, x: f(x(3), x(3)))
case("matvec", lambda f, x: f(x(2, 3, 4), x(4)))
case("vecmat", lambda f, x: f(x(2, 3), x(3, 4)))
case("vecdot linalg.vecdot", lambda f, x: f(x(2, 3), x(3)), lambda f, x: f(x(3, 2), x(3), axis=0))
case("vecdot", lambda f, x: f(x(3, 2), x(3, 2), axis=0, keepdims=True))

# Moving
case(
    """ravel transpose matrix_transpose linalg.matrix_transpose flip fliplr flipud rot90 copy diag
    diagflat diagonal linalg.diagonal tril triu unstack fft.fftshift fft.ifftshift atleast_1d
    atleast_2d atleast_3d zeros_like ones_like shape ndim size real nonzero argwhere flatnonzero
    count_nonzero any all logical_not isreal iscomplex iscomplexobj isrealobj real_if_close
    tril_indices_from triu_indices_from""",
    lambda f, x: f(with_zeros(x(3, 4))),
)
case("_core.umath.real", lambda f, x: f(x(3)))  # the ufuncs of NumPy 2.5
case("imag _core.umath.imag", lambda f, x: np.reshape(f(x(3)), (3, -1))[:, 0])
case("real_if_close", lambda f, x: f((a := x(3)) * a.conj()))
case("diag", lambda f, x: f(x(3), k=1))
case("diag_indices_from", lambda f, x: f(x(3, 3)))
case("squeeze", lambda f, x: f(x(1, 3, 1), axis=-1))
case("reshape resize tile", lambda f, x: f(x(3, 4), (2, 6)))
case("expand_dims rollaxis flip roll repeat tril", lambda f, x: f(x(3, 4), 1))
case("swapaxes moveaxis", lambda f, x: f(x(2, 3, 4), 0, -1))
case("any all count_nonzero", lambda f, x: f(with_zeros(x(3, 4)), axis=-1, keepdims=True))
case("broadcast_to", lambda f, x: f(x(4), (3, 4)))
case("broadcast_arrays meshgrid atleast_2d", lambda f, x: f(x(3), np.arange(3), x(1)))
case("take delete", lambda f, x: f(x(3, 4), [0, 2], axis=-1), lambda f, x: f(x(3, 4), 5))
case("take", lambda f, x: f(x(4), [0, 5], None, x(2), "wrap"))
case("take_along_axis", lambda f, x: f(x(2, 3), np.array([[2], [0]]), -1))
case("split array_split hsplit vsplit dsplit", lambda f, x: f(x(2, 4, 6), 2))
case("compress extract", lambda f, x: f([True, False, True], x(3)))
case("append", lambda f, x: f(x(3), [1, 2, 3, 4]), lambda f, x: f([[1j, 2]], x(2, 2), axis=0))
case("insert", lambda f, x: f(x(3, 4), 1, x(3), axis=1), lambda f, x: f(x(3), [0, 2], 5))
case("lib.stride_tricks.sliding_window_view", lambda f, x: f(x(5), 3))
case(
    "concatenate stack hstack vstack dstack column_stack",
    lambda f, x: f([x(3, 4), np.ones((3, 4)), x(3, 4)]),
    lambda f, x: f(x(2, 3, 4)),
)
case("concatenate stack", lambda f, x: f((x(2, 3), x(2, 3)), axis=-1))
case("concatenate", lambda f, x: f((x(2, 3), x(2)), None, x(8)))
case("block", lambda f, x: f([[x(2, 2), np.eye(2)], [x(1, 3), 5]]))
case("where", lambda f, x: f(MASK, x(4), 2), lambda f, x: f(with_zeros(x(3, 4))))
case("select", lambda f, x: f([MASK, MASK[::-1]], [x(4), 7]))
case("choose", lambda f, x: f([0, 1, 0], [x(3), x(3)]))
case("put", lambda f, x: changed(f, x(3, 4), [0, 5], x(2)))
case("place putmask", lambda f, x: changed(f, x(3, 4), MASK, x(2)))
case("put_along_axis", lambda f, x: changed(f, x(2, 3), np.array([[2], [0]]), 9, 1))
case("fill_diagonal", lambda f, x: changed(f, x(3, 3), x(3)))
case("copyto", lambda f, x: changed(f, x(3, 4), x(4), where=MASK))
case(
    "trim_zeros",
    lambda f, x: f(x(6) * [0, 0, 1, 0, 1, 0]),
    lambda f, x: f(x(4) * [0, 1, 1, 0], "b"),
    lambda f, x: f(x(3) * 0),
)
case(
    "pad",
    lambda f, x: f(x(2, 3), 1),
    lambda f, x: f(x(3), (1, 2), constant_values=x(2)),
    lambda f, x: f(x(3), 3, "linear_ramp", end_values=1j),
    *[lambda f, x, m=m: f(x(3, 4), 2, m) for m in ("edge", "mean", "reflect", "wrap")],
)
case("apply_along_axis", lambda f, x: f(np.cumsum, 0, x(3, 4)), lambda f, x: f(abs, 1, x(3, 4)))
case("apply_along_axis", lambda f, x: f(np.sum, 0, x(3, 4)))
case("apply_over_axes", lambda f, x: f(np.sum, x(2, 3, 4), [0, 2]))

# Making
case("empty_like", lambda f, x: f(x(3), shape=(2, 5)).shape)
case("zeros_like ones_like", lambda f, x: f(x(3), dtype=bool, shape=(2, 2)))
case("full_like", lambda f, x: f(x(2, 3), x(3)))
case("zeros ones eye identity tri arange", lambda f, x: f(3, like=x()))
case("empty", lambda f, x: f((2, 3), dtype=x().dtype, like=x()).shape)
case("full", lambda f, x: f((2, 3), 1j, like=x()))
case("array asarray asanyarray ascontiguousarray", lambda f, x: f([1, 2, 3, 4j], like=x()))
case("array", lambda f, x: f(x(3), ndmin=2, like=x()), lambda f, x: f([1, 2], int, like=x()))
case("linspace", lambda f, x: f(x(2), 1, 5, axis=-1), lambda f, x: f(0, x(), 4, retstep=True))
case("astype", lambda f, x: f(x(3), np.complex64))

# Reductions and statistics
REDUCTIONS = "sum prod mean var std nansum nanprod nanmean nanvar nanstd"
case(
    REDUCTIONS + " average",
    lambda f, x: f(x(3, 4)),
    lambda f, x: f(x(2, 3, 4), -1),
    lambda f, x: f(x(2, 3, 4), axis=(2, 0), keepdims=True),
    lambda f, x: f(with_nan(x(3, 4)), axis=0),
)
case(REDUCTIONS, lambda f, x: f(x(3, 4), axis=1, where=~MASK))
case("sum prod", lambda f, x: f(x(0, 2), axis=0), lambda f, x: f(x(3), initial=2j))
case("sum prod mean", lambda f, x: f(x(3, 4), 0, None, x(4)), lambda f, x: f(x()))
case("var std", lambda f, x: f(x(5), ddof=1), lambda f, x: f(x(5), mean=x(1)))
case("average", lambda f, x: f(x(3, 2), 0, [1, 2, 5], True))
case(
    "cumsum cumprod nancumsum nancumprod",
    lambda f, x: f(x(3, 4)),
    lambda f, x: f(with_nan(x(3, 4)), axis=-1),
)
case("cumulative_sum cumulative_prod", lambda f, x: f(x(3, 4), axis=1, include_initial=True))
case("diff", lambda f, x: f(x(3, 4), 2), lambda f, x: f(x(3, 4), axis=0, prepend=1j))
case("ediff1d", lambda f, x: f(x(2, 3), to_end=x(2)))
case("gradient", lambda f, x: f(x(3, 4)), lambda f, x: f(x(3, 4), [0, 1, 3], axis=0))
case("trapezoid", lambda f, x: f(x(3, 4), [0, 1, 3, 7]), lambda f, x: f(x(3, 4), dx=2, axis=0))
case("trace linalg.trace", lambda f, x: f(x(3, 4, 2), offset=1))
case("interp", lambda f, x: f([-1, 0.5, 1.75], [0, 1, 2], x(3), left=2j))
case("round around", lambda f, x: f(x(5), 1))
case("nan_to_num", lambda f, x: f(with_nan(x(3, 4)), nan=7))
case("cov corrcoef", lambda f, x: f(x(3, 9)), lambda f, x: f(x(9, 2), x(9), rowvar=False))
case("cov", lambda f, x: f(x(4), ddof=0, aweights=[1, 2, 3, 4]))

# Comparing and describing
case(
    "isclose allclose array_equal array_equiv",
    lambda f, x: f(a := x(3), a + [0, 1e-10, 1e-2]),  # noqa: RUF005
    lambda f, x: f(a := x(3), a.copy()),
    lambda f, x: f(a := x(3), a[None]),
)
case("isclose allclose array_equal", lambda f, x: f(a := with_nan(x(3, 4)), a, equal_nan=True))
case("shares_memory may_share_memory", lambda f, x: (f(a := x(4), a[1:]), f(a, a.copy())))
case("result_type", lambda f, x: bool(f(a := x(), 1.0, np.int8) == a.dtype))
case("can_cast", lambda f, x: (f(a := x(2), float), f(a, a.dtype)))
case("array2string array_str array_repr", lambda f, x: printed_first(f(x(2), precision=2)))
case("save", lambda f, x: saved(f, x(2, 3)))
case("savez savez_compressed", lambda f, x: saved(f, x(2, 3), "arr_0"))

# Products
case("dot inner kron outer", lambda f, x: f(x(2, 3, 3), x(3, 3)), lambda f, x: f(x(), x(3)))
case("dot inner vdot outer linalg.outer kron", lambda f, x: f(x(3), x(3)))
case("dot inner vdot convolve correlate", lambda f, x: f([1, 2j, 3], x(3)))
case("dot", lambda f, x: f(x(2, 3), x(3, 4), out=x(2, 4)))
case("tensordot linalg.tensordot", lambda f, x: f(x(2, 3, 4), x(4, 2), axes=([0, 2], [1, 0])))
case("convolve correlate", lambda f, x: f(x(5), x(3), "same"), lambda f, x: f(x(2), x(6), "full"))
case("linalg.multi_dot", lambda f, x: f([x(2), x(2, 5), np.ones((5, 3)), x(3, 4)]))
case(
    "einsum",
    lambda f, x: f("ii", x(3, 3)),
    lambda f, x: f("ji", x(2, 3)),
    lambda f, x: f("...ij, ...jk", x(2, 3, 4), x(4, 2)),
    lambda f, x: f("ij,jk,...k,i->...j", x(2, 3), np.ones((3, 4)), x(5, 4), x(2), optimize=True),
    lambda f, x: f(x(2, 3), [0, 1], x(3), [1], [1, 0]),
    lambda f, x: f("i,i,->", [1, 2], [3, 4], x(), out=x()),
)

# Transforms and norms
case("fft.fft fft.ifft", lambda f, x: f(x(3, 4)), lambda f, x: f(x(3, 4), 5, 0, "ortho"))
case(
    "fft.fft2 fft.ifft2 fft.fftn fft.ifftn",
    lambda f, x: f(x(2, 3, 4)),
    lambda f, x: f(x(2, 3, 4), s=(5, 2), axes=(0, -1), norm="forward"),
)
case("linalg.norm linalg.vector_norm linalg.matrix_norm", lambda f, x: f(x(2, 3, 4), keepdims=True))
case(
    "linalg.norm linalg.vector_norm",
    *[lambda f, x, o=o: f(x(3, 4), ord=o, axis=0) for o in (0, 1, 2, 3, -np.inf)],
)
case(
    "linalg.norm linalg.matrix_norm",
    *[lambda f, x, o=o: f(x(3, 4), ord=o) for o in ("fro", "nuc", 1, 2, -2, np.inf)],
)

# Linear algebra. Vectors are compared through products in which their phases cancel.
case("linalg.inv linalg.cond linalg.matrix_rank", lambda f, x: f(square(x)))
case("linalg.pinv linalg.svdvals linalg.qr", lambda f, x: f(x(2, 4, 3)))
case("linalg.cond", lambda f, x: f(square(x), 1))
case("linalg.solve", lambda f, x: f(square(x), x(3)), lambda f, x: f(np.eye(3), x(2, 3, 2)))
case("linalg.lstsq", lambda f, x: f(x(5, 3), x(5, 2)), lambda f, x: f(x(2, 3), x(2)))
case("linalg.matrix_power", lambda f, x: f(square(x), 5), lambda f, x: f(square(x), -2))
case("linalg.cholesky linalg.eigvalsh", lambda f, x: f(hermitian(x)))
case("linalg.svd", lambda f, x: ((r := f(x(4, 3))).S, r.U[:, :1] * r.Vh[:1]))
case("linalg.eigh", lambda f, x: ((r := f(hermitian(x))).eigenvalues, abs(r.eigenvectors)))
case("linalg.eigvals", lambda f, x: np.sort(f(x(3, 3) + 9j * np.eye(3))))
case(
    "linalg.eig",
    lambda f, x: abs((r := f(x(3, 3) + 9j * np.eye(3))).eigenvectors[:, np.argsort(r.eigenvalues)]),
)
