"""Fields that hold geometry: attitudes, axes, inertias and matrix gains."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fsw.math import rotation
from fsw.records.errors import InputError, shown
from fsw.records.fields import MAX_UNITS, REQUIRED, Array, Spec, choose, expect_shape, folded, real

TYPING_ERROR = 5e-3  # how far from exact a rotation typed to three or four digits may be
ATTITUDE_FORMS = {
    "quaternion": Spec("[w, x, y, z], Hamilton.", shape=(4,)),
    "mrp": Spec("Modified Rodrigues parameters.", shape=(3,)),
    "axis": Spec("Axis of the rotation, with `angle`.", shape=(3,)),
    "angle": Spec("Angle about `axis`.", unit="rad"),
    "euler": Spec("[yaw, pitch, roll].", unit="rad", shape=(3,)),
    "matrix": Spec("Turns body vectors into inertial ones.", shape=(3, 3)),
}
INERTIA_KEYS = ("xx", "yy", "zz", "xy", "xz", "yz", "products")
PRODUCTS = ("tensor", "integrals")
IDENTITY = {"quaternion": [1, 0, 0, 0]}


def _unit_vectors(vectors: Array) -> Array:
    lengths: Array = np.linalg.norm(vectors, axis=-1, keepdims=True)
    if np.any(lengths < 1e-12):
        raise InputError("an axis has zero length, so it has no direction.")
    return vectors / lengths


def _quaternion(form: str, value: Array) -> Array:
    if form == "mrp":
        return rotation.from_mrp(value)
    if form == "euler":
        return rotation.from_euler(value)
    if form == "matrix":
        if np.abs(value.T @ value - np.eye(3)).max() > TYPING_ERROR:
            raise InputError("is no rotation: its columns are not perpendicular unit vectors.")
        if np.linalg.det(value) < 0:
            raise InputError("is a reflection, not a rotation. Check the sign of each axis.")
        return rotation.from_matrix(value)
    length = float(np.linalg.norm(value))
    if abs(length - 1) > TYPING_ERROR:
        raise InputError(f"has length {length:.4g}, but a rotation's quaternion has length 1.")
    return value / length


def read_attitude(value: Any, _: Spec | None = None) -> Array:
    """The unit quaternion of an attitude typed in any of its forms."""
    usage = (
        "Give one of quaternion, mrp, euler, matrix, or axis with angle, as in {mrp = [0, 0, 0]}."
    )
    if not isinstance(value, Mapping):
        raise InputError(f"{shown(value)} does not say what kind of attitude it is. {usage}")
    given = {}
    for key, item in value.items():
        try:
            form = choose(key, tuple(ATTITUDE_FORMS))
            given[form] = ATTITUDE_FORMS[form].read(item)
            if form == "axis":
                given[form] = _unit_vectors(given[form])
            elif form != "angle":
                given[form] = _quaternion(form, given[form])
        except InputError as error:
            raise error.within(str(key)) from None
    if set(given) == {"axis", "angle"}:
        return rotation.from_rotation_vector(given["axis"] * given["angle"])
    if len(value) != 1 or set(given) & {"axis", "angle"}:
        raise InputError(f"has {' and '.join(given) or 'nothing'}. {usage}")
    quaternion: Array = given.popitem()[1]
    return quaternion


def _read_gain(value: Any, spec: Spec) -> Array:
    array = spec.numbers(value)
    expect_shape(array, (), (3,), (3, 3))
    return array if array.ndim == 2 else np.diag(np.broadcast_to(array, 3))


def _by_entries(table: Mapping[str, Any], spec: Spec) -> Array:
    given: dict[str, Any] = {}
    for key, item in table.items():
        try:
            name = re.sub(r"^[ij]_?(?=..$)", "", folded(str(key)))
            name = choose("".join(sorted(name)) if len(name) == 2 else name, INERTIA_KEYS)
            if name in given:
                raise InputError("is given twice, in different spellings.")
            is_word = name == "products"
            given[name] = choose(item, PRODUCTS) if is_word else Spec("", unit=spec.unit).read(item)
        except InputError as error:
            raise error.within(str(key)[:60]) from None
    for name in (name for name in INERTIA_KEYS[:3] if name not in given):
        raise InputError("is required, and has no default.", name)
    xy, xz, yz = (given.get(name, 0) for name in INERTIA_KEYS[3:6])
    if (xy or xz or yz) and "products" not in given:
        raise InputError(
            'is required, as CAD tools differ on the sign. Give "tensor" if xy is the matrix\'s '
            'entry, or "integrals" if it is ∫xy dm.',
            "products",
        )
    products = np.array([[0, xy, xz], [xy, 0, yz], [xz, yz, 0]], dtype=float)
    moments = np.diag([given[name] for name in INERTIA_KEYS[:3]])
    found: Array = moments + (-products if given.get("products") == "integrals" else products)
    return found


def _read_inertia(value: Any, spec: Spec) -> Array:
    array = _by_entries(value, spec) if isinstance(value, Mapping) else spec.numbers(value)
    expect_shape(array, (3,), (3, 3))
    inertia = array if array.ndim == 2 else np.diag(array)
    if np.abs(inertia - inertia.T).max() > 1e-4 * np.abs(inertia).max():
        raise InputError("is not symmetric. Each product of inertia must stand twice, alike.")
    inertia = (inertia + inertia.T) / 2
    least, middle, most = np.linalg.eigvalsh(inertia)
    moments = f"principal moments {least:.4g}, {middle:.4g} and {most:.4g} kg·m²"
    cure = "so no rigid body has them. Check the units and the signs of the products of inertia."
    if least <= max(1e-12 * most, 1e-20):
        raise InputError(f"{moments} are not all positive, {cure}")
    if most > (least + middle) * (1 + 1e-3):
        raise InputError(f"{moments} break the triangle inequality, {cure}")
    return inertia


def _read_axes(value: Any, spec: Spec) -> Array:
    array = np.atleast_2d(spec.numbers(value))
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError("must be a list of axes, each [x, y, z].")
    if len(array) > MAX_UNITS:
        raise InputError(f"has {len(array)} axes; the limit is {MAX_UNITS}.")
    return _unit_vectors(array)


def _read_direction(value: Any, spec: Spec) -> Array:
    array = spec.numbers(value)
    expect_shape(array, (3,))
    return _unit_vectors(array)


DIRECTION = Spec("", shape=(3,), reader=_read_direction)


def attitude(doc: str, default: Any = IDENTITY, **spec: Any) -> Any:
    return real("", doc, default, shape=(4,), reader=read_attitude, form="attitude", **spec)


def gain(unit: str, doc: str, default: Any = REQUIRED, **spec: Any) -> Any:
    return real(unit, doc, default, shape=(3, 3), reader=_read_gain, form="gain", **spec)


def inertia(doc: str, default: Any = REQUIRED, **spec: Any) -> Any:
    return real("kg*m^2", doc, default, shape=(3, 3), reader=_read_inertia, form="inertia", **spec)


def axes(doc: str, default: Any = ((1, 0, 0), (0, 1, 0), (0, 0, 1))) -> Any:
    shape = (MAX_UNITS, 3)
    return real("", doc, default, shape=shape, partial=True, reader=_read_axes, form="axes")


def direction(doc: str, default: Any) -> Any:
    return real("", doc, default, shape=(3,), reader=_read_direction, form="direction")
