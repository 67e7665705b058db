"""Quaternions as rotations."""

import numpy as np
from scipy.spatial.transform import Rotation

import quatarray as qa

from ..table import Table

table = Table(
    (1000,),
    (10**6,),
    tiny=(5,),
    u=lambda shape: qa.random.unit(shape, rng=0),
    v=lambda shape: qa.random.unit(shape, rng=1),
    q=lambda: qa.random.unit(rng=2),
    vectors=lambda shape: np.random.default_rng(3).standard_normal((*shape, 3)),
    rotation=lambda u: Rotation.from_quat(u.components, scalar_first=True),
)

table.row(
    "qa.normalize",
    numpy_quaternion=lambda a: np.normalized(a),
    quaternionic=lambda a: a.normalized,
)
table.row("qa.inner", components=lambda a, b: np.einsum("nc,nc->n", a, b))
table.row(
    "qa.rotate",
    lambda u, vectors: qa.rotate(u, vectors),
    rotation=lambda u, vectors: u.apply(vectors),
)
table.row(
    "qa.rotate, by one quaternion",
    lambda q, vectors: qa.rotate(q, vectors),
    rotation=lambda q, vectors: q.apply(vectors),
)
table.row(
    "qa.slerp",
    lambda u, v, t: qa.slerp(u, v, t),
    numpy_quaternion=lambda u, v, t: np.slerp_vectorized(u, v, t),
)
table.row(
    "qa.to_rotation",
    scipy=lambda a: Rotation.from_quat(a, scalar_first=True),
    compare=lambda ours, theirs: (ours.as_quat(), theirs.as_quat()),
)
table.row(
    "qa.from_rotation",
    lambda rotation: qa.from_rotation(rotation),
    scipy=lambda rotation: rotation.as_quat(scalar_first=True),
)
