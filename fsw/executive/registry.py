"""The laws that flight holds. To add one, list it last: its number on the wire is its place."""

from collections.abc import Mapping
from typing import Any

from fsw.adaptive.rcac import Rcac
from fsw.control.b_dot import BDot
from fsw.control.coast import Coast
from fsw.control.delayed_feedback import DelayedFeedback
from fsw.control.delayed_neural import DelayedNeural
from fsw.control.inverse_dynamics import InverseDynamics
from fsw.control.law import Law
from fsw.control.mrp_pd import MrpPd
from fsw.control.rate_damping import RateDamping
from fsw.control.steering import Steering
from fsw.control.velocity_free import VelocityFree
from fsw.records.errors import InputError, shown
from fsw.records.fields import choose, folded

LAWS: tuple[type[Law], ...] = (
    Coast,
    RateDamping,
    BDot,
    MrpPd,
    Steering,
    Rcac,
    InverseDynamics,
    DelayedFeedback,
    DelayedNeural,
    VelocityFree,
)
NAMES = tuple(law.name for law in LAWS)


def law_named(name: Any) -> type[Law]:
    try:
        return LAWS[NAMES.index(choose(name, NAMES))]
    except InputError as error:
        raise error.within("law") from None


def read_law(table: Any) -> Law:
    """The law that a `controller` table describes."""
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table of keys, not {shown(table)}.")
    names = [value for key, value in table.items() if folded(str(key)) == "law"]
    if len(names) != 1:
        raise InputError(f"is required, once. Choose from: {', '.join(NAMES)}.", "law")
    return law_named(names[0]).read({k: v for k, v in table.items() if folded(str(k)) != "law"})
