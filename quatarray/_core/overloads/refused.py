"""What has no meaning for quaternions, why, and what to use instead."""

from ..dispatch import refuses

# These reasons hold for some ufuncs too, which `ufuncs.py` lists.
NO_ORDER = "they have no order; use `abs(A)` or a component such as `A.w`"
ROUNDS_DOWN = "rounding down needs an order; use `np.rint` or `np.round`, or work on `.components`"
ONLY_REALS = "it is defined for real numbers only; use `abs(A)` or `.components`"
ONLY_INTEGERS = "it works on integers; use a component, such as `A.w.astype(int)`"
ONLY_DATES = "it works on dates; pass a datetime64 array"

refuses(
    """max min amax amin nanmax nanmin argmax argmin nanargmax nanargmin ptp clip
    sort argsort sort_complex lexsort partition argpartition searchsorted digitize
    median nanmedian percentile nanpercentile quantile nanquantile
    histogram histogram2d histogramdd histogram_bin_edges""",
    NO_ORDER,
)
refuses(
    """unique unique_all unique_counts unique_inverse unique_values
    isin in1d intersect1d setdiff1d setxor1d union1d""",
    "it sorts, and they have no order; use it on the records `np.asarray(A)`, "
    "and convert back with `qa.asarray`",
)
refuses("fix", ROUNDS_DOWN)
refuses("unwrap i0 isposinf isneginf", ONLY_REALS)
refuses("packbits unpackbits bincount ix_ ravel_multi_index unravel_index", ONLY_INTEGERS)
refuses("is_busday busday_count busday_offset datetime_as_string", ONLY_DATES)
refuses(
    " ".join(
        f"_core.umath.{name}"
        for name in """count endswith find index isalnum isalpha isdecimal isdigit islower
        isnumeric isspace istitle isupper rfind rindex startswith str_len""".split()  # noqa: SIM905
    ),
    "it works on strings; use `str(A)`",
)
refuses(
    "poly polyadd polysub polymul polydiv polyder polyint polyval polyfit roots vander",
    "coefficients do not commute with the variable, so the side would be a guess; "
    "write the sum out, or multiply coefficients with `np.convolve`",
)
refuses(
    "cross linalg.cross",
    "the cross product is of real 3-vectors; use `np.cross(A.vector, B.vector)`",
)
refuses(
    "angle",
    "a signed angle needs a fixed imaginary axis; `abs(np.log(A) - np.log(abs(A)))` is the "
    "angle from the real axis",
)
refuses(
    "geomspace logspace",
    "the side of the ratio would be a guess; use `qa.slerp`, or `np.exp(np.linspace(...))`",
)
refuses("piecewise", "it is meant for intervals of reals; use `np.select` or `np.where`")
refuses("einsum_path", "a path would reorder the factors; call `np.einsum` without one")
refuses("common_type min_scalar_type", "no NumPy scalar type holds them; use `np.result_type`")
refuses(
    "savetxt loadtxt genfromtxt fromfile frombuffer fromstring fromiter fromfunction",
    "how numbers group into elements would be a guess; write `.components` and convert with "
    "`qa.asarray`, or use `qa.save` and `qa.load`",
)
refuses(
    "asfortranarray require",
    'the components of an element always stay adjacent; use `A.copy("F")` or `A.copy()`',
)
refuses(
    "fft.rfft fft.irfft fft.rfft2 fft.irfft2 fft.rfftn fft.irfftn fft.hfft fft.ihfft",
    "it needs a real signal on one side; use `np.fft.fft` or `qa.fft`",
)
refuses(
    "linalg.det linalg.slogdet",
    "no determinant with quaternion values is multiplicative; use `qa.linalg.study_det`",
)
refuses(
    "linalg.tensorinv linalg.tensorsolve",
    "reshape to a matrix and use `np.linalg.inv` or `np.linalg.solve`; for the T-product's "
    "inverse use `qa.tinv` or `qa.tsolve`",
)
