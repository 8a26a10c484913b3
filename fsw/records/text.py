"""Text from files and boards, made safe for a terminal."""


def printable(text: str) -> str:
    """With control characters, other than newlines, shown and not obeyed."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
