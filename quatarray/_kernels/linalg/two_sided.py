"""One step of the reduction to a condensed form, by reflections from both sides.

Step k turns A into H* A G, with a left reflector H = I - v τ v* and a right one G = I - u σ u*.
LAPACK reads the matrix several times for that. Here it is one pass: while a row is in cache it is
updated, and added to the sums from which the next update follows. Threads share the rows, and
each has sums of its own.

The matrix is stored as (rows, parts, pitch), so that vectors run along its rows.
"""

import abc
import contextlib
from collections.abc import Iterator
from typing import ClassVar, Generic, NamedTuple

from ..codegen import (
    Algebra,
    Hypercomplex,
    N,
    Pointer,
    Value,
    Variable,
    ceil_div,
    constant,
    first_lanes,
    loop,
    when,
    zeros,
)
from ..runtime.steps import Task
from .householder import ReflectorStorage, make_reflector, reflector_at
from .schedule import LOAD
from .strips import ROW, Source, binade

WORK_ROWS = 3  # for v, w and u

# The limits of a scale keep it and its reciprocal normal numbers.
_LEAST_SIZE = 2.0**-1000
_LARGEST_SIZE = 2.0**1000


class Matrices(NamedTuple, Generic[N]):
    """A stack that is being reduced."""

    buffer: N  # each matrix is followed by the `WORK_ROWS`, and by a row of sums for each share
    items: N
    pitch: N
    shares: N
    band: N  # its buffer: for each item the diagonal, and the one beside it
    sizes: N  # the buffer of the powers of two by which the matrices were divided


class Operands(NamedTuple):
    """The records of a step."""

    matrices: Matrices[Value]
    source: Source[Value]
    left: ReflectorStorage[Value]
    right: ReflectorStorage[Value]


class Reduction(abc.ABC):
    """One matrix at step k."""

    is_similarity: ClassVar[bool] = True  # G = H, which leaves row k as it is

    def __init__(
        self, algebra: Algebra, task: Task, operands: Operands, item: Value, k: Value
    ) -> None:
        self.algebra = algebra
        self.task = task
        self.matrices, self.source, self.left, self.right = operands
        self.item = item
        self.k = k
        self.m = self.source.rows
        self.n = self.source.columns
        self.pitch = self.matrices.pitch
        self.first = self.start_of_vector(k + 1)
        size = (self.m + WORK_ROWS + self.matrices.shares) * self.pitch * algebra.parts
        self._start = task.buffer(self.matrices.buffer) + item * size
        self.v, self.w, self.u = (self.row(self.m + n) for n in range(WORK_ROWS))
        self.diagonal = task.buffer(self.matrices.band) + item * self.n * 2 + k
        self.off_diagonal = self.diagonal + self.n

    def load(self) -> None:
        """Copy the matrix, and bring it to a size of about 1."""
        self._copy()
        self._normalize()

    @abc.abstractmethod
    def make_reflectors(self) -> None:
        """The part of a step that threads cannot share. It notes two entries of the band."""

    @abc.abstractmethod
    def update(self, share: Value, shares: Value) -> None:
        """The pass over a share of the rows."""

    def start_of_vector(self, j: Value) -> Value:
        """The first column of the vector that has column j."""
        return j // self.algebra.width * self.algebra.width

    def row(self, i: Value) -> Pointer:
        """Where row i is."""
        return self._start + i * self.pitch * self.algebra.parts

    def sums(self, share: Value | int) -> Pointer:
        """The row of a share's sums."""
        return self.row(self.m + WORK_ROWS + share)

    def entry(self, row: Pointer, j: Value) -> Hypercomplex:
        """Entry j of a row."""
        return self.algebra.at(row + j, self.pitch)

    def vector(self, row: Pointer, j: Value) -> Hypercomplex:
        """A vector of entries, from j on."""
        return self.algebra.vector_at(row + j, self.pitch)

    def put(self, x: Hypercomplex, row: Pointer, j: Value) -> None:
        """Store an entry or a vector of them."""
        x.put(row + j, self.pitch)

    def vectors_from(self, first: Value) -> contextlib.AbstractContextManager[Value]:
        """Repeat the block for the first column of each vector of a row."""
        return loop(first, self.pitch, self.algebra.width)

    def reflector(self, storage: ReflectorStorage[Value], k: Value) -> tuple[Pointer, Pointer]:
        """Where its vector is, whose entries are `ROW` apart, and its τ."""
        return reflector_at(self.algebra, self.task, storage, self.item, k)

    def total_of_sums(self, j: Value) -> Hypercomplex:
        """A vector of the sums of all shares."""
        total = Variable(self.algebra.zeros())
        with loop(0, self.matrices.shares) as share:
            total.value = total.value.plus(self.vector(self.sums(share), j))
        return total.value

    def clear(self, row: Pointer, count: Value | int) -> None:
        """Set so many rows to zero, as far as this step and later ones read them."""
        with loop(0, count) as i, self.vectors_from(self.first) as j:
            self.put(self.algebra.zeros(), row + i * self.pitch * self.algebra.parts, j)

    def clear_sums(self, share: Value, shares: Value) -> None:
        """Those of one share. A task that has all the rows clears them all."""
        self.clear(self.sums(share), (shares == 1).choose(self.matrices.shares, 1))

    @contextlib.contextmanager
    def each_of(self, count: Value) -> Iterator[Value]:
        """Repeat the block for so many rows: to and fro, so that a step starts on cached ones."""
        with loop(0, count) as turn:
            yield (self.k & 1).choose(count - 1 - turn, turn)

    def _source_entry(self, i: Value, j: Value) -> Hypercomplex:
        a = self.source
        offset = self.item * a.item_step + i * a.row_step + j * a.column_step
        return self.algebra.at(self.task.buffer(a.buffer) + offset, a.component_step)

    def _first_stored(self, i: Value) -> Value:
        """The first column of row i that is kept."""
        return constant(0)

    def _copy_row(self, i: Value) -> None:
        with loop(0, self.n) as j:
            self.put(self._source_entry(i, j), self.row(i), j)

    def _copy(self) -> None:
        with loop(0, self.m) as i:
            self.put(self.algebra.zeros(), self.row(i), self.pitch - self.algebra.width)
            self._copy_row(i)
        self.clear(self.v, WORK_ROWS)

    def _normalize(self) -> None:
        largest = Variable(zeros(self.algebra.width))
        with loop(0, self.m) as i, self.vectors_from(self._first_stored(i)) as j:
            largest.value = largest.value.at_least(self.vector(self.row(i), j).largest_part())
        size = binade(largest.value.reduce(Value.at_least))
        size = size.at_least(_LEAST_SIZE).at_most(_LARGEST_SIZE)
        self.task.buffer(self.matrices.sizes)[self.item] = size
        with loop(0, self.m) as i, self.vectors_from(self._first_stored(i)) as j:
            self.put(self.vector(self.row(i), j).scaled(1 / size), self.row(i), j)

    def _make_right(self, storage: ReflectorStorage[Value]) -> None:
        """Turn u, the conjugate of row k past the diagonal, into the reflector that clears it."""
        k, n = self.k, self.n
        with when(k + 1 < n):
            tau, beta, _ = make_reflector(self.algebra, self.u + k + 1, 1, self.pitch, n - k - 1)
            self.off_diagonal[0] = beta
            vector, place_of_tau = self.reflector(storage, k)
            tau.put(place_of_tau)
            with loop(k + 1, n) as j:
                self.entry(self.u, j).put(vector + j * ROW)


class Bidiagonal(Reduction):
    """A tall matrix becomes real and upper bidiagonal. A step makes two updates:

        A ← A - v w,    where the row w is conj(τ) v* A
        A ← A - y u*,   where the column y is A u σ

    The sums are x* A, where x is the new column k + 1. The next v is a multiple of x, so its w
    follows from them.
    """

    is_similarity = False

    @property
    def _top(self) -> Value:
        """The left reflector's first row."""
        return self.k + 1 if self.is_similarity else self.k

    def make_reflectors(self) -> None:
        """Make v, w and u."""
        self._make_left(self.diagonal)
        self._make_right(self.right)

    def _make_left(self, band: Pointer) -> None:
        """Make v and w, and fill u with the conjugate of the top row after the left reflection."""
        algebra, top = self.algebra, self._top
        v, place_of_tau = self.reflector(self.left, self.k)
        tau, beta, factor = make_reflector(algebra, v + top * ROW, ROW, algebra.width, self.m - top)
        band[0] = beta
        tau.put(place_of_tau)
        with self.vectors_from(self.first) as j:
            # v is 1 in the top row, and x times the factor below it.
            top_row = self.vector(self.row(top), j)
            later = ~first_lanes(self.k + 1 - j, algebra.width)
            product = top_row.plus_product(factor, self.total_of_sums(j), conj="a")
            w = tau.conj().times(product).where(later)
            self.put(w, self.w, j)
            self.put(top_row.minus(w).conj().where(later), self.u, j)

    def update(self, share: Value, shares: Value) -> None:
        """Apply both reflectors, and leave x and its sums. After loading, both are the identity."""
        algebra, k = self.algebra, self.k
        self.clear_sums(share, shares)
        sums = self.sums(share)
        v, _ = self.reflector(self.left, k.at_least(0))
        next_v, _ = self.reflector(self.left, k + 1)
        sigma = algebra.at(self.reflector(self.right, k.at_least(0))[1]).where(k != LOAD)
        # Only a similarity keeps what the right reflector does to the rows above.
        top = constant(0) if self.is_similarity else k + 1
        start, stop = (top + (self.m - top) * n // shares for n in (share, share + 1))
        with self.each_of(stop - start) as offset:
            i = start + offset
            row = self.row(i)
            v_i = algebra.at(v + i * ROW)
            dot = Variable(algebra.zeros())
            with self.vectors_from(self.first) as j:
                entries = self.vector(row, j).minus_product(v_i, self.vector(self.w, j))
                self.put(entries, row, j)
                dot.value = dot.value.plus_product(entries, self.vector(self.u, j))
            y = dot.value.map(Value.sum).times(sigma)
            x = self.entry(row, k + 1).minus(y)  # u starts with a 1
            x.where(i > self._top).put(next_v + i * ROW)
            x = x.where(i > self._top + 1)  # the next top row stays out of the sums
            with self.vectors_from(self.first) as j:
                entries = self.vector(row, j).minus_product(y, self.vector(self.u, j), conj="b")
                self.put(entries, row, j)
                self.put(self.vector(sums, j).plus_product(x, entries, conj="a"), sums, j)


class Hessenberg(Bidiagonal):
    """The same updates with u = v leave a square matrix with one real diagonal below the main."""

    is_similarity = True

    def load(self) -> None:
        """The matrix comes at a size of about 1, and keeps it."""
        self._copy()

    def make_reflectors(self) -> None:
        """Make v and w, and copy v to u."""
        with when(self.k + 1 < self.n):
            self._make_left(self.off_diagonal)
            v, _ = self.reflector(self.left, self.k)
            with loop(self.k + 1, self.n) as j:
                self.put(self.algebra.at(v + j * ROW), self.u, j)


class Tridiagonal(Reduction):
    """A Hermitian matrix becomes real and tridiagonal. Only its upper triangle is read.

        H* A H = A - v w* - w v*,   where w = y - v (conj(τ) v* y) / 2 and y = A v τ

    A pass makes the update of the step before, and its sums are A u, where u is this step's vector.
    Each entry above the diagonal stands for its mirror image too, which halves the work. The
    square blocks on the diagonal are kept whole, so that no vector needs a mask.
    """

    def _first_stored(self, i: Value) -> Value:
        return self.start_of_vector(i)

    def _copy_row(self, i: Value) -> None:
        with loop(self._first_stored(i), i) as j:
            self.put(self._source_entry(j, i).conj(), self.row(i), j)
        with loop(i, self.n) as j:
            self.put(self._source_entry(i, j), self.row(i), j)

    def _make_w(self) -> None:
        """From the sums of the step before, whose u becomes v."""
        algebra = self.algebra
        first = self.start_of_vector(self.k)
        tau = algebra.at(self.reflector(self.left, self.k - 1)[1])
        dot = Variable(algebra.zeros())
        with self.vectors_from(first) as j:
            y = self.total_of_sums(j).times(tau)
            v = self.vector(self.u, j)
            dot.value = dot.value.plus_product(v, y, conj="a")
            self.put(y, self.w, j)
            self.put(v, self.v, j)
        half = tau.conj().times(dot.value.map(Value.sum)).w / 2  # the product is real
        with self.vectors_from(first) as j:
            self.put(self.vector(self.w, j).minus(self.vector(self.v, j).scaled(half)), self.w, j)

    def _updated(
        self, row: Pointer, v_i: Hypercomplex, w_i: Hypercomplex, j: Value
    ) -> Hypercomplex:
        """Update a vector of row i, and return it."""
        entries = self.vector(row, j).minus_product(v_i, self.vector(self.w, j), conj="b")
        entries = entries.minus_product(w_i, self.vector(self.v, j), conj="b")
        self.put(entries, row, j)
        return entries

    def make_reflectors(self) -> None:
        """Make w, update row k ahead of the others, and make u from that."""
        algebra, k = self.algebra, self.k
        with when(k > 0):
            self._make_w()
        row = self.row(k)
        v_k, w_k = self.entry(self.v, k), self.entry(self.w, k)
        with self.vectors_from(self.start_of_vector(k)) as j:
            later = ~first_lanes(k + 1 - j, algebra.width)
            self.put(self._updated(row, v_k, w_k, j).conj().where(later), self.u, j)
        self.diagonal[0] = row[k]
        self._make_right(self.left)

    def update(self, share: Value, shares: Value) -> None:
        """Rows grow shorter, so the shares take them in turn."""
        self.clear_sums(share, shares)
        sums = self.sums(share)
        top = self.k + 1
        skipped = top + (share + shares - top % shares) % shares  # a share keeps its rows
        count = (self.k != LOAD).choose(ceil_div((self.n - skipped).at_least(0), shares), 0)
        with self.each_of(count) as number:
            i = skipped + number * shares
            row = self.row(i)
            v_i, w_i, u_i = (self.entry(x, i) for x in (self.v, self.w, self.u))
            square = self.start_of_vector(i)
            dot = Variable(self._updated(row, v_i, w_i, square).times(self.vector(self.u, square)))
            with self.vectors_from(square + self.algebra.width) as j:
                entries = self._updated(row, v_i, w_i, j)
                dot.value = dot.value.plus_product(entries, self.vector(self.u, j))
                self.put(self.vector(sums, j).plus_product(entries, u_i, conj="a"), sums, j)
            self.put(self.entry(sums, i).plus(dot.value.map(Value.sum)), sums, i)
