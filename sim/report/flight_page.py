"""The HTML report of one flight."""

from sim.report import figures, html, summary
from sim.report.trace import Trace
from sim.result import Result
from sim.scenario.document import Document, as_toml
from sim.verdict.words import seconds

LONGEST_VALUE = 1500  # characters; a reference table would fill pages


def scenario_text(document: Document) -> str:
    lines = [f"{key} = {as_toml(value)}" for key, value in document.items() if value is not None]
    return "\n".join(line[:LONGEST_VALUE] + " …" * (len(line) > LONGEST_VALUE) for line in lines)


def page(trace: Trace, result: Result, facts: summary.Facts, timing: Trace | None) -> str:
    scenario = trace.scenario
    parts = [
        html.paragraph(scenario.description.description),
        html.table([*facts, *(("Warning", warning) for warning in result.warnings)]),
        html.picture(figures.flight(trace, result, timing, titled=False), "Plots of the flight"),
        html.paragraph("Dashed lines are limits, gates, the tolerance and the settling time."),
    ]
    if result.events:
        rows = [(seconds(event.time), event.severity, event.text) for event in result.events]
        parts += [html.heading("Events"), html.table(rows, ("Time", "Severity", "Event"))]
    parts += [html.heading("Scenario"), html.listing(scenario_text(scenario.document))]
    return html.document(scenario.name, summary.verdict(result), result.passed, parts)
