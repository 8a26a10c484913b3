"""What went wrong in a run that no requirement asked about. These are warnings, not verdicts."""

from collections.abc import Iterator

import numpy as np

from sim.verdict.evidence import Evidence
from sim.verdict.words import degrees

TOO_SURE = 3  # times the filter's own σ, in the median over the hold


def run_warnings(run: Evidence) -> Iterator[str]:
    if run.intrusion and not run.d.require.keep_out:
        yield f"require.keep_out: is not set, but {run.intrusion}."
    if not run.d.logs_estimates:  # flight has no orbit or filter of its own to be wrong about
        return
    if run.misplaced and not run.off_target:
        yield f"orbit: the one on board was off by up to {run.misplaced / 1e3:.4g} km in the hold."
    hold = run.since(run.d.hold_from)
    hold = hold[hold["estimate_sigma"] > 0]
    if len(hold) > 10 and np.median(hold["estimate_error"] / hold["estimate_sigma"]) > TOO_SURE:
        error, sigma = (np.median(hold[f"estimate_{name}"]) for name in ("error", "sigma"))
        yield (
            f"navigation: the filter was sure of the attitude to {degrees(sigma)}, and was "
            f"{degrees(error)} off. Some error is larger than configured: see field_sigma, "
            "scale_sigma and the sensors' mountings."
        )
