"""A result as Jupyter shows it."""

from html import escape

from sim.report import figures, html, summary
from sim.report.trace import Trace
from sim.result import Result
from sim.scenario.load import Scenario


def shown(scenario: Scenario, result: Result) -> str:
    """The summary, and the plots if the log was kept."""
    text = summary.text(scenario, result, summary.facts(scenario, result))
    warnings = "".join(f"\nwarning: {warning}" for warning in result.warnings)
    parts = [f"<pre>{escape(text + warnings)}</pre>"]
    if result.log is not None and len(result.log.rows):
        (trace := Trace(scenario)).add(result.log.rows)
        parts += [
            html.picture(figures.flight(trace, result, None, titled=False), "Plots of the flight")
        ]
    return "".join(parts)
