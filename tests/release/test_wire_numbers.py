"""Flashed boards hold these numbers, so none may ever change."""

import numpy as np
from pytest import approx

from fsw.records import numbers
from hil.boards.emulated import Board
from hil.wire import frames
from hil.wire.frames import REPLY, Kind
from hil.wire.revisions import revisions, unnumbered
from tests.release.ledger import broken
from tests.support import V1, V2, each_release, each_stored

# What each revision's sensor, flight and actuator boards answer to a greeting.
LAYOUTS = [
    (0x89555F60, 0x3D1106C1, 0xBDDE5BA7),
    (0x89555F60, 0xF4BE4E85, 0xBDDE5BA7),
    (0xD5A2ABA6, 0x816A275A, 0x8EBC59C4),
    (0x70F5565D, 0x9F35C539, 0x8EBC59C4),
    (0x159D6D65, 0x4CD43C2F, 0x8EBC59C4),
]
LAST_REVISION = {V1: 1, V2: 4}


def test_no_field_or_choice_was_changed_moved_or_removed():
    assert broken() == []


def test_every_field_and_choice_has_its_number():
    assert unnumbered() == [], "run `make numbers`"


def test_no_revision_was_rewritten():
    assert [tuple(each.layouts[role] for role in frames.ROLES) for each in revisions()] == LAYOUTS


@each_release
def test_the_revisions_up_to_a_releases_are_what_it_sent(release):
    released = (release / "surface.txt").read_text(encoding="utf-8").splitlines()
    others = ("wire event ", "wire Valid ", "wire Kind ", "wire Refusal ", "wire role ")
    sent = [x[5:] for x in released if x.startswith("wire ") and not x.startswith(others)]
    known = [line for added in numbers.revisions()[: LAST_REVISION[release]] for line in added]
    assert sorted(known) == sorted(sent)


def replies(stored):
    """Today's board's and the released one's, to each request of a conversation. Both are without
    the board's free memory and the time that a step took, and a greeting may have grown."""
    board, lines = Board(stored.stem.partition("-")[0]), stored.read_text().splitlines()
    assert len(lines) > 20
    for request, reply in (map(bytes.fromhex, line.split()) for line in lines):
        ours, theirs = frames.decode(board.datagram(request)), frames.decode(reply)
        if theirs[0] == REPLY + Kind.HELLO:
            ours = ours[: len(theirs)]
        if varies := {Kind.HELLO: 7, Kind.STEP: 4}.get(theirs[0] - REPLY):
            ours[varies] = theirs[varies]
        yield ours, theirs


@each_stored("wire/sensors.txt", "wire/actuators.txt", "wire/flight-plain.txt")
def test_todays_board_answers_the_released_harness_as_the_released_board_did(stored):
    for ours, theirs in replies(stored):
        assert ours == theirs


SETTLED = range(5, 15)  # ticks of that flight: after the filter's start, and before the reset
# How far two sound filters may differ there, by Telemetry's field: some five standard deviations
# of the tracker's and the gyro's noise, each 1e-4, as the gains turn them into torque.
WITHIN = {11: 5e-4, 12: 5e-4, 13: 1e-3, 14: 1.5e-3, 15: 1.5e-3, 16: 1.5e-5}
EXACT = (0, 1, 2, 3, 10)  # the time, the mode, the law, `automatic` and what is waiting


def padded(entry):
    """Zeros are left off the end of a list."""
    return np.append(entry, np.zeros(32))[:32]


def form(record):
    return record and [type(entry) for entry in record]


@each_stored("wire/flight.txt")
def test_with_todays_filter_it_answers_in_the_same_form_and_commands_much_the_same(stored):
    pairs, compared = list(replies(stored)), 0
    steps = [pair for pair in pairs if pair[1][0] == REPLY + Kind.STEP]
    event_form = next(form(event) for _, theirs in steps for event in theirs[7])
    for ours, theirs in pairs:
        assert ours == theirs or theirs[0] == REPLY + Kind.STEP
    for ours, theirs in steps:
        (commands, stepped, events, telemetry), then = ours[5:], theirs[8]
        assert (ours[:5], stepped) == (theirs[:5], theirs[6])
        assert (form(commands), form(telemetry)) == (form(theirs[5]), form(then))
        assert all(form(event) == event_form for event in events)
        if theirs[3] in SETTLED and then:
            compared += 1
            assert padded(commands[1]) == approx(padded(theirs[5][1]), abs=WITHIN[16])
            assert [telemetry[field] for field in EXACT] == [then[field] for field in EXACT]
            for field, within in WITHIN.items():
                assert padded(telemetry[field]) == approx(padded(then[field]), abs=within), field
    assert compared == len(SETTLED)
