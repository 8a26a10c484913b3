"""Files written in each released format still open. Never rewrite those of a release."""

import collections
import csv
import json
import re
import shutil

import numpy as np
from mcap.reader import NonSeekingReader
from pytest import approx

import sim
from hil.recordings.recording import Recording
from tests.release.snapshot import CHART
from tests.support import RELEASES, V1, each_release, each_stored, fly, slewkit, slewkit_json

SETTLED = slice(5, 15)  # ticks of commanded.toml: after the filter's start, and before the reset
OF_THE_FILTER = ("estimate_", "normalised_error", "gyro_bias", "field_bias")


@each_release
def test_a_scenario(release):
    assert sim.load(release / "scenario.toml").description.ticks == 864_000


@each_stored("twin.toml")
def test_a_twin_flies_with_what_was_identified(stored):
    found = json.loads((stored.parent / "answers/identify.json").read_text())
    d = sim.load(stored).description
    assert d.actuators.wheels.lag == approx(found["lag"], abs=0.05)
    assert fly(stored).passed


@each_stored("run.mcap")
def test_a_recording_with_no_filter_or_protection_replays_to_the_bit(stored):
    found, topics = slewkit_json("replay", stored), counted(stored)
    assert (found["ticks"], found["telecommands"]) == (topics["step"], topics["telecommand"])
    assert found["telecommands"] and found["complete"] and found["mismatches"] == 0


def counted(recording):
    """Its messages of each topic, by MCAP's own reader."""
    with recording.open("rb") as file:
        return collections.Counter(x.topic for _, x, _ in NonSeekingReader(file).iter_messages())


@each_release
def test_a_campaign_is_extended(release, tmp_path):
    folder = shutil.copytree(release / "campaign", tmp_path / "campaign")
    scenario, runs = tmp_path / "scenario.json", (folder / "runs.jsonl").read_text()
    scenario.write_text(json.dumps(json.loads((folder / "campaign.json").read_text())["document"]))
    assert slewkit_json("campaign", scenario, "--runs", 3, "--out", folder)["runs"] == 3
    assert (folder / "runs.jsonl").read_text().startswith(runs)


@each_release
def test_a_sequence_plays_as_it_did(release):
    """But for how soon the filter starts, after the reset."""
    then = json.loads((release / "answers/run.json").read_text())
    now = fly(release / "commanded.toml")
    assert now.passed and now.final.rate == approx(then["final"]["rate"], abs=1e-3)
    commanded = [(x["time"], x["code"]) for x in then["events"] if x["id"]]
    assert len(commanded) > 5 and [(x.time, x.code) for x in now.events if x.id] == commanded


@each_release
def test_a_recording_of_every_kind_of_telecommand_opens_whole_and_plays(release, slewkit_console):
    path, then = release / "commanded.mcap", (release / "answers/replay.json").read_text()
    topics = collections.Counter(topic for topic, _ in Recording(path).checked_messages())
    assert topics == {k: n for k, n in counted(path).items() if k not in ("pose", "frame")}
    assert topics["step"] == json.loads(then)["ticks"]
    assert topics["telecommand"] == json.loads(then)["telecommands"]
    assert slewkit_console(path).wait_for("rate < 5 deg/s")["mode"]


def test_a_recording_of_an_older_filter_differs_and_replay_says_why():
    said = slewkit("replay", V1 / "commanded.mcap", status=1).stdout
    assert "20 ticks and 13 telecommands" in said and "Another release" in said
    assert "cut short" not in said


@each_stored("converted.npz")
def test_a_recording_converts_to_the_log_that_it_did(stored, tmp_path):
    slewkit("convert", stored.with_name("commanded.mcap"), tmp_path / "log.npz")
    assert_holds_all_of(columns(tmp_path / "log.npz"), columns(stored))


def test_passes_that_had_no_evidence_are_flown_again_and_the_old_results_kept(tmp_path):
    folder = shutil.copytree(V1 / "blind-campaign", tmp_path / "campaign")
    stored = (folder / "runs.jsonl").read_text()
    assert stored.count('"passed":true') == 2
    found = slewkit_json("campaign", V1 / "blind.toml", "--runs", 2, "--out", folder, status=1)
    assert found["passed"] == 0 and "runs.before-1.jsonl" in found["warnings"][-1]
    assert (folder / "runs.before-1.jsonl").read_text() == stored
    then, now = (columns(each / "runs.csv") for each in (V1 / "blind-campaign", folder))
    assert list(now)[: len(then)] == list(then)


def columns(path):
    if path.suffix == ".npz":
        return dict(np.load(path))
    with path.open(newline="") as file:
        return {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}


def paired(now, then):
    assert then and set(then) <= set(now)
    for name in then:
        ours, theirs = (np.array(log[name], float, ndmin=1) for log in (now, then))
        assert ours.shape == theirs.shape, name
        yield name, ours, theirs


def assert_holds_all_of(now, then):
    for name, ours, theirs in paired(now, then):
        assert ours == approx(theirs, rel=1e-9, abs=1e-12, nan_ok=True), name


@each_stored("plain.npz")
def test_a_log_with_no_filter_or_protection_is_still_written_so(stored, tmp_path):
    fly(stored.with_suffix(".toml"), log=tmp_path / stored.name)
    assert_holds_all_of(columns(tmp_path / stored.name), columns(stored))


@each_stored("log.csv", "log.npz")
def test_a_log_with_the_filter_has_its_columns_and_much_the_same_flight(stored, tmp_path):
    """Within a tenth of each quantity's peak, which another unit, sign or axis would not be."""
    fly(stored.with_name("commanded.toml"), log=tmp_path / stored.name)
    peaks, found = collections.Counter(), []
    for name, ours, theirs in paired(columns(tmp_path / stored.name), columns(stored)):
        rows, quantity = SETTLED if len(theirs) > 1 else 0, re.sub(r"_[wxyz\d]$", "", name)
        assert np.isfinite(ours[rows]).all() or not np.isfinite(theirs[rows]).all(), name
        if not name.startswith(OF_THE_FILTER):
            peaks[quantity] = max(peaks[quantity], np.abs(theirs[rows]).max())
            found.append((quantity, ours[rows], theirs[rows]))
    for quantity, ours, theirs in found:
        assert ours == approx(theirs, abs=0.1 * peaks[quantity]), quantity


@each_stored("log.aem")
def test_an_aem_is_still_written_with_its_keywords_and_epochs(stored, tmp_path):
    def outline(path):
        lines = re.sub(r"(?m)^(CREATION_DATE|\d\S+) .*", r"\1", path.read_text())
        return set(lines.splitlines())

    fly(stored.with_name("commanded.toml"), log=tmp_path / "log.aem")
    assert len(outline(stored)) > 30 and outline(stored) - outline(tmp_path / "log.aem") == set()


def test_chart_data_are_still_written_so(tmp_path):
    slewkit(*CHART.split(), "--data", tmp_path / "chart.csv")
    for release in RELEASES:
        for name, ours, theirs in paired(*(columns(x / "chart.csv") for x in (tmp_path, release))):
            assert ours == approx(theirs, rel=1e-9, abs=1e-9), name


@each_stored("log.csv", "log.aem")
def test_a_log_is_read_as_a_target_table(stored):
    scenario = sim.load(stored.with_name("commanded.toml"), {"target": {"table": str(stored)}})
    assert np.array([row.attitude for row in scenario.description.target.table]) == approx(
        np.load(stored.with_suffix(".npz"))["quaternion"], abs=1e-9
    )


def test_coefficients_are_uploaded(slewkit_console):
    console = slewkit_console("rcac-wheels")
    console.control(paused=True)
    for release in RELEASES:
        slewkit("send", "--port", console.port, "upload", release / "coefficients.json")
        stored = json.loads((release / "coefficients.json").read_text())["coefficients"]
        assert any(stored) and console.send("download") == stored
