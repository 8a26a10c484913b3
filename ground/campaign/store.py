"""A campaign's folder: what was ordered, and a line for each flight so far."""

import itertools
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field

from fsw.records.errors import InputError
from ground.campaign.plan import Order, Plan
from ground.campaign.stamp import CODE
from ground.campaign.unverified import is_unverified
from ground.campaign.worker import SAMPLES, Row
from sim.files.whole import naming, write_text, writing

VERSION = 1
Finite = Annotated[float, Field(allow_inf_nan=False)]


class _Line(BaseModel, strict=True):
    """What the summaries compute with. A line that is otherwise has been damaged."""

    index: int
    side: int
    measures: list[float]
    passed: bool
    reason: str
    settling_time: Finite | None = None
    final_error: Finite | None = None
    law_share: Finite | None = None
    coverage: dict[str, Finite] = {}
    causes: list[str] = []
    alarms: int = 0
    errors: list[float] = []


class Store:
    def __init__(self, folder: Path, plan: Plan) -> None:
        """Opens it for this plan, and drops all from any line that is damaged or cut short."""
        self.folder, self.lines = folder, folder / "runs.jsonl"
        self.warnings: list[str] = []
        with naming(folder):
            folder.mkdir(parents=True, exist_ok=True)
        self._claim(plan.order)
        self.count = self.size = others = 0
        with naming(self.lines), self.lines.open("a+b") as file:
            file.seek(0)
            for line in file:
                if not self._is_next(line, plan):
                    break
                if is_unverified(plan, row := json.loads(line)):
                    self._set_aside()
                    break
                others += row.get("code") != CODE
                self.count, self.size = self.count + 1, self.size + len(line)
            file.truncate(self.size)
        if others:
            self.warnings.append(
                f"{others} stored flights were flown by other slewkit code, and are counted as "
                "they are. To fly them all with this code, give --out a new folder."
            )

    def _set_aside(self) -> None:
        names = (self.folder / f"runs.before-{n}.jsonl" for n in itertools.count(1))
        kept = next(path for path in names if not path.exists())
        with self.lines.open("rb") as old, writing(kept) as copy:
            shutil.copyfileobj(old, copy)
        self.warnings.append(
            "an older slewkit passed runs here without asking how much of them it had judged, so "
            f"they are flown again. Its results are kept in {kept.name}."
        )

    def _claim(self, order: Order) -> None:
        path = self.folder / "campaign.json"
        ours = json.loads(json.dumps({"version": VERSION, **order.to_json()}))
        cure = "Give --out another folder."
        if not path.exists():
            for name in ("runs.jsonl", "runs.csv", "report.html"):
                if (self.folder / name).exists():
                    raise InputError(
                        f"holds a {name} of no campaign. {cure}", source=str(self.folder)
                    )
            write_text(path, json.dumps(ours, indent=1) + "\n")
            return
        try:
            theirs = dict(json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError):
            raise InputError(f"is not a campaign's. {cure}", source=str(path)) from None
        if theirs.get("version") != VERSION:
            raise InputError("is from a newer slewkit. Upgrade it.", source=str(path))
        if any(theirs.get(key) != ours[key] for key in ("document", "sweeps", "versus")):
            raise InputError(f"holds a different campaign. {cure}", source=str(self.folder))

    def _is_next(self, line: bytes, plan: Plan) -> bool:
        try:
            row = _Line.model_validate(json.loads(line))
        except (ValueError, RecursionError):
            return False
        return (
            line.endswith(b"\n")
            and (row.index, row.side) == divmod(self.count, len(plan.sides))
            and len(row.measures) == len(plan.labels)
            and len(row.errors) in (0, SAMPLES)
        )

    def append(self, lines: list[str]) -> None:
        with naming(self.lines), self.lines.open("ab") as file:
            if os.fstat(file.fileno()).st_size != self.size:
                raise InputError("another campaign is writing here.", source=str(self.folder))
            self.size += file.write("".join(f"{line}\n" for line in lines).encode())
        self.count += len(lines)

    def rows(self, count: int) -> Iterator[Row]:
        with self.lines.open("rb") as file:
            for _, line in zip(range(count), file, strict=False):
                yield json.loads(line)
