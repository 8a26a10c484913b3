"""The settings of fault protection, and its table of responses as a record."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pydantic

from fsw.fdir.monitors import MONITORS, RESPONSES
from fsw.records.errors import InputError
from fsw.records.fields import choice, flag, folded, real
from fsw.records.record import Record, section


class MonitorRow(Record):
    """What is done about one monitor. A key that is left out keeps that monitor's default."""

    threshold: float = real("", "The test ratio at which it trips.", 1, positive=True)
    persistence: float = real("s", "How long it must stay there.", 0, low=0, high=1e6)
    response: str = choice("What flight then does.", *RESPONSES)


def default_row(name: str) -> MonitorRow:
    monitor = MONITORS[name]
    return MonitorRow.read({"persistence": monitor.persistence, "response": monitor.response})


class Rows(Record):
    """A row that is not given packs as zeros, and flight puts its default there."""

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _whole_row(cls, given: Any, info: pydantic.ValidationInfo) -> Any:
        if not isinstance(given, Mapping):
            return given
        left_out = vars(default_row(str(info.field_name))).items()
        typed = {folded(str(key)) for key in given}
        return {**{key: value for key, value in left_out if key not in typed}, **given}

    def check(self) -> None:
        for name, row in self:
            if row and row.response not in (allowed := MONITORS[name].responses):
                cause = f"{row.response!r} does not suit this monitor."
                raise InputError(f"{cause} Choose from: {', '.join(allowed)}.", f"{name}.response")


if TYPE_CHECKING:
    Monitors = Rows
else:
    Monitors = pydantic.create_model(
        "Monitors",
        __base__=Rows,
        __doc__="The table of responses, with a row for each monitor.",
        **dict.fromkeys(MONITORS, (MonitorRow | None, None)),
    )


class Protection(Record):
    """Fault detection, isolation and recovery (FDIR)."""

    enabled: bool = flag("Detect faults, and go on without what has failed.")
    max_error: float = real(
        "rad", "A law this far off, or saturated, must make progress.", "10 deg", positive=True
    )
    patience: float = real("s", "The timeout of a law that makes no progress.", 60, positive=True)
    max_rate_error: float = real(
        "rad/s", "A law that adds this to the rate error is replaced.", "15 deg/s", positive=True
    )
    monitors: Monitors = section(Monitors)
