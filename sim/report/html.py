"""The parts of a self-contained page. Every function escapes the text that it is given."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from sim.report.figures import rendered

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def table(rows: Iterable[Sequence[str]], headings: Sequence[str] = ()) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows
    )
    return f"<table>{f'<tr>{head}</tr>' if head else ''}{body}</table>"


def picture(figure: Figure, description: str) -> str:
    data = base64.b64encode(rendered(figure, "svg")).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">'


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def listing(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def document(title: str, verdict: str, good: bool, parts: Iterable[str]) -> str:
    """`parts` are HTML, made by the functions above."""
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    badge = f'<span class="{"good" if good else "bad"}">{escape(verdict)}</span>'
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{style}</style></head>"
        f"<body><h1>{escape(title)} {badge}</h1>{''.join(parts)}</body></html>\n"
    )
