"""Tables whose labels name the components."""

import itertools
from collections import deque, namedtuple
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quatarray as qa

Q = qa.quaternion(1, 2, 3, 4)
SPELLINGS = [
    "{} Element",
    "q_RS_{} []",
    "{}_quat",
    "Quat{}",
    "wrist.{}_max (xyz)",
    "q({})",
    "\ufeff field.orientation.{} ",
    "{}1",
]


def table(labels, values=(2, 3, 4, 1)):
    return pd.DataFrame([values], columns=labels.split(",") if isinstance(labels, str) else labels)


@pytest.mark.parametrize("label", ["{}", "q{}", " pose.{} "])
@pytest.mark.parametrize("kind", [int, "Float64"])
def test_columns_are_read_by_name(label, kind):
    table = pd.DataFrame([[2, 3, 4, 1]], columns=[label.format(c) for c in "xyZw"]).astype(kind)
    q = qa.quaternion(1, 2, 3, 4)
    assert qa.asarray(table).tolist() == [q]
    assert qa.asarray(table.iloc[0]) == q
    assert (qa.j * table).tolist() == [qa.j * q]
    assert qa.from_vector(table.iloc[:, [2, 0, 1]]).tolist() == [q - 1]


def test_other_tables():
    for columns in (None, list("abcd")):
        assert qa.asarray(pd.DataFrame([[0, 0, 0, 1]], columns=columns)).tolist() == [qa.k]
    table = pd.DataFrame(np.eye(8)[:1], columns=qa.octonion.dtype.names[::-1])
    assert qa.asarray(table).tolist() == [qa.octonion.kl]
    with pytest.raises(TypeError, match="must be real"):
        qa.asarray(pd.DataFrame([[1j, 0, 0, 0]], columns=list("wxyz")))


@pytest.mark.parametrize(
    "labels",
    [
        *([spelling.format(c) for c in "xYzW"] for spelling in SPELLINGS),
        "qx,qy,qz,w",
        "Quat_X (-),quat y,QZ,Scalar part",
        "qi,qj,qk,qr",
        "i,j,k,real",
        "x,y,z,s",
        "X,Y,Z,qs",
        pd.MultiIndex.from_product([["pose"], list("xyzw")]),
    ],
    ids=str,
)
def test_any_spelling_decides(labels):
    t = table(labels)
    for found in qa.asarray(t), qa.QuaternionArray(t), qa.from_xyzw(t), qa.one * t:
        assert found.tolist() == [Q]
    assert qa.from_xyzw(t.iloc[:, ::-1]).tolist() == [Q]
    assert qa.inner(t, qa.one).tolist() == [1]
    assert qa.angle(t.iloc[0]) == qa.angle(Q)


def test_named_tuples():
    rows = list(table("x,y,z,w").itertuples(index=False))
    assert qa.asarray(rows).tolist() == [Q]
    assert qa.asarray(rows[0]) == Q
    (row,) = table("z,y,x", (3, 2, 1)).itertuples(index=False)
    assert qa.rotate(qa.one, row).tolist() == [1, 2, 3]


@pytest.mark.parametrize("number", [float, np.float32, np.int16, Fraction, np.array, xr.DataArray])
def test_named_tuples_of_any_reals_in_nested_lists(number):
    q = namedtuple("Row", "x y z w")(*map(number, (2, 3, 4, 1)))
    v = namedtuple("Row", "z y x")(*map(number, (3, 2, 1)))
    assert qa.asarray(q) == Q
    assert qa.asarray([q, q]).tolist() == [Q, Q]
    assert qa.asarray([[q], [q]]).tolist() == [[Q], [Q]]
    assert qa.rotate(qa.one, [[v], [v]]).tolist() == [[[1, 2, 3]]] * 2


def named_tuple(labels, values):
    return namedtuple("Row", list(labels))(*values)


def series(labels, values):
    return pd.Series(values, list(labels))


@pytest.mark.parametrize("labelled", [named_tuple, series])
@pytest.mark.parametrize(
    ("function", "order", "expected"),
    [
        (qa.asarray, "wxyz", Q),
        (qa.from_xyzw, "xyzw", Q),
        (qa.from_vector, "xyz", Q - 1),
        (lambda x: qa.from_vector(qa.rotate(qa.one, x)), "xyz", Q - 1),
    ],
)
def test_each_row_of_a_list_is_read_by_its_own_labels(labelled, function, order, expected):
    plain = tuple(getattr(Q, field) for field in order)
    rows = [
        plain,
        np.array(plain),
        labelled(order, plain),
        labelled(order[::-1], plain[::-1]),
        labelled(order.upper()[::-1], plain[::-1]),
        labelled("abcd"[: len(order)], plain),
    ]
    for a, b in itertools.product(rows, rows):
        for pair in [a, b], deque([a, b]), named_tuple(["start", "end"], [a, b]):
            assert function(pair).tolist() == [expected] * 2
        assert function([[plain, plain], [a, b]]).tolist() == [[expected] * 2] * 2


def test_labelled_rows_beside_other_values():
    row = named_tuple("xyzw", (2, 3, 4, 1))
    assert qa.asarray([row, qa.j, 5]).tolist() == [Q, qa.j, 5]
    assert qa.asarray([row, qa.j, (0, 0, 0, 1)]).tolist() == [Q, qa.j, qa.k]
    with pytest.raises(ValueError, match=r"one shape, got \[\(\), \(3,\)\]"):
        qa.asarray([row, (1, 0, 0)])
    with pytest.raises(ValueError, match="others too"):
        qa.asarray([[range(5), named_tuple("txyzw", range(5))]])


def test_rows_in_doubt_are_refused_in_arithmetic_and_assignment_too():
    row = named_tuple("wxyz", (1, 2, 3, 4))
    rows = [row, named_tuple(["x", "y", "z", "q4"], (2, 3, 4, 1))]
    with pytest.raises(ValueError, match="not in that order"):
        qa.one * rows
    with pytest.raises(ValueError, match="not in that order"):
        qa.zeros(2)[:] = rows
    with pytest.raises(ValueError, match="one shape"):
        qa.asarray([Q, pd.Series(row)])
    with pytest.raises(TypeError, match="mask"):
        qa.asarray(row._replace(x=np.ma.masked))


@pytest.mark.parametrize("labels", [None, list("xyz"), list("zyx")])
def test_the_labels_of_whole_quaternions_say_nothing(labels):
    column = pd.Series([qa.i, qa.j, qa.k], labels)
    turned = [-qa.i, -qa.j, qa.k]
    assert qa.rotate(qa.k, column).tolist() == turned
    assert qa.rotate(qa.k, [column, column]).tolist() == [turned] * 2
    assert qa.rotate(qa.k, column.to_frame().T).tolist() == [turned]


def test_the_fields_of_a_named_tuple_that_holds_no_components_say_nothing():
    assert qa.asarray(named_tuple("xyzw", [Q, 1, 2, 3])).tolist() == [Q, 1, 2, 3]
    assert qa.from_vector(named_tuple("zyx", np.eye(3))).tolist() == [qa.i, qa.j, qa.k]
    Pair = namedtuple("Pair", "a b")
    assert qa.asarray([Pair(1, 2), Pair(Q, 3)]).tolist() == [[1, 2], [Q, 3]]


def test_records_and_xarray():
    records = np.array([(2, 3, 4, 1)], [(f"Quat_{c}", "f4") for c in "xyzw"])
    labelled = xr.DataArray([[2, 3, 4, 1]], dims=("t", "part"), coords={"part": list("xyzw")})
    for x in records, labelled:
        assert qa.asarray(x).tolist() == [Q]
        assert qa.asarray(x[0]) == Q
    assert qa.from_vector(records[["Quat_z", "Quat_y", "Quat_x"]]).tolist() == [Q - 1]
    assert qa.asarray(labelled.drop_vars("part")).tolist() == [qa.quaternion(2, 3, 4, 1)]


@pytest.mark.parametrize(
    "labels",
    [
        "z,y,x",
        "wz,wy,wx",
        "Gyroscope Z (deg/s),gyroscope y (rad/s),GYRO X [Hz]",
        "gyro_z,gyro_y,gyro_x",
    ],
)
def test_vectors(labels):
    t = table(labels, (0.3, 0.2, 0.1))
    assert qa.from_vector(t).vector.tolist() == [[0.1, 0.2, 0.3]]
    assert qa.rotate(qa.k, t).tolist() == [[-0.1, -0.2, 0.3]]
    assert qa.rotate(qa.k, t.iloc[0]).tolist() == [-0.1, -0.2, 0.3]
    end = qa.integrate_angular_velocity(pd.concat([t, t]), [0, 2])[-1]
    qa.testing.assert_allclose(end, np.exp(qa.from_vector([0.1, 0.2, 0.3])))


@pytest.mark.parametrize("function", [qa.asarray, qa.from_xyzw, qa.angle, lambda x: qa.inner(1, x)])
@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("time,x,y,z,w", r"others too; select `table\[\['.', '.', '.', '.'\]\]`"),
        ("t,tx,ty,tz,qx,qy,qz,qw", r"others too; select `table\[\['q.', 'q.', 'q.', 'q.'\]\]`"),
        ("a_w,a_x,a_y,a_z,b_w,b_x,b_y,b_z", "2 sets of them; select .*a_z.* or .*b_z"),
        ("w,x,y,z,w,x,y,z", "2 sets of them"),
        ("z,y,x,time [s]", "not in that order"),
        ("x,y,x,w", "not in that order"),
        ("q1,qw,q2,q3", "not in that order"),
        ("v1,scalar,v2,v3", "not in that order"),
        ("ez,ey,ex,e0", "not in that order"),
    ],
)
def test_labels_that_leave_a_doubt(function, labels, message):
    with pytest.raises(ValueError, match=message):
        function(table(labels, range(labels.count(",") + 1)))


def test_other_columns_of_any_type():
    log = table("time,qw,qx,qy,qz", (pd.Timestamp(0), 1, 2, 3, 4))
    for x in log, log.to_records():
        with pytest.raises(ValueError, match=r"select `table\[\['qw', 'qx', 'qy', 'qz'\]\]`"):
            qa.asarray(x)
    imu = table("time,gx,gy,gz,ax,ay,az", (pd.Timestamp(0), *range(6)))
    for function in qa.from_vector, lambda x: qa.integrate_angular_velocity(x, [0]):
        with pytest.raises(ValueError, match=r"2 sets of them.*'gx'.* or .*'ax'"):
            function(imu)
    with pytest.raises(ValueError, match=r"as its rows; pass `table\.T`"):
        qa.asarray(pd.DataFrame(np.eye(4), index=list("xyzw")))


@pytest.mark.parametrize("labels", ["time,x,y,z", "q1,q2,q3,q0"])
def test_a_scalar_that_is_not_named_warns(labels):
    with pytest.warns(UserWarning, match="is taken as w"):
        assert qa.asarray(table(labels, (1, 2, 3, 4))).tolist() == [Q]


@pytest.mark.parametrize("labels", ["q0,q1,q2,q3", "q1,q2,q3,q4", [7, 4, 5, 6], "max,way,yaw,size"])
def test_position_is_for_labels_that_say_nothing(labels):
    assert qa.asarray(table(labels, (1, 2, 3, 4))).tolist() == [Q]
    assert qa.from_xyzw(table(labels)).tolist() == [Q]


def test_a_wider_table_is_still_a_real_operand():
    assert (qa.j * table("v,w,x,y,z", range(5))).y.tolist() == [[0, 1, 2, 3, 4]]
