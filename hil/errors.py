"""What goes wrong on a bench."""

REFLASH = "Rebuild its firmware from this slewkit, and reflash it."


class BenchError(Exception):
    """A link, a board or a tool failed. The message gives the cause and the cure."""

    role = ""  # whose link or board it was, if any's


class LinkLost(BenchError):
    """The link has stopped carrying frames, and may come back."""


class Refused(BenchError):
    """The board could make nothing of a request."""


class BoardRestarted(BenchError):
    """The board answers, but has forgotten this run."""
