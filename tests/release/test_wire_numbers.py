"""Flashed boards hold these numbers, so none may ever change."""

import pytest
from pytest import approx

from fsw.records import numbers
from hil.boards.emulated import Board
from hil.wire import frames
from hil.wire.revisions import revisions, unnumbered
from tests.release.ledger import broken
from tests.support import V1

# What each revision's sensor, flight and actuator boards answer to a greeting.
LAYOUTS = [
    (0x89555F60, 0x3D1106C1, 0xBDDE5BA7),
    (0x89555F60, 0xF4BE4E85, 0xBDDE5BA7),
    (0xD5A2ABA6, 0x816A275A, 0x8EBC59C4),
    (0x70F5565D, 0x9F35C539, 0x8EBC59C4),
]


def test_no_field_or_choice_was_changed_moved_or_removed():
    assert broken() == []


def test_every_field_and_choice_has_its_number():
    assert unnumbered() == [], "run `make numbers`"


def test_no_revision_was_rewritten():
    assert [tuple(each.layouts[role] for role in frames.ROLES) for each in revisions()] == LAYOUTS


def test_the_first_revision_is_what_the_release_sent():
    released = (V1 / "surface.txt").read_text(encoding="utf-8").splitlines()
    others = ("wire event ", "wire Valid ", "wire Kind ", "wire Refusal ", "wire role ")
    sent = [x[5:] for x in released if x.startswith("wire ") and not x.startswith(others)]
    assert sorted(numbers.revisions()[0]) == sorted(sent)


RESET_TICK = 15  # of that flight. After it, today's filter waits for the tracker before it starts.


def alike(ours, theirs):
    """The filter has more states now, which moves its numbers a little."""
    if isinstance(theirs, list):
        return len(ours) == len(theirs) and all(map(alike, ours, theirs))
    return type(ours) is type(theirs) and ours == approx(theirs, rel=1e-3, abs=1e-7)


@pytest.mark.parametrize("role", frames.ROLES)
def test_todays_board_answers_the_released_harness_as_the_released_board_did(role):
    def comparable(reply):
        """Without the board's free memory, and the time that a step took. The released harness
        reads no more of a greeting than its first six entries."""
        message = frames.decode(reply)
        message = message[:9] if message[0] == frames.REPLY + frames.Kind.HELLO else message
        varies = {frames.Kind.HELLO: 7, frames.Kind.STEP: 4}.get(message[0] - frames.REPLY, 0)
        return [entry for place, entry in enumerate(message) if place != varies or not place]

    board, lines = Board(role), (V1 / f"wire/{role}.txt").read_text().splitlines()
    for request, reply in (map(bytes.fromhex, line.split()) for line in lines):
        ours, theirs = comparable(board.datagram(request)), comparable(reply)
        if role != "flight" or theirs[0] != frames.REPLY + frames.Kind.STEP:
            assert ours == theirs
        elif theirs[3] < RESET_TICK:
            assert alike(ours, theirs)
        else:
            assert ours[:4] == theirs[:4] and len(ours) == len(theirs)
    assert len(lines) > 20
