"""Files written in each released format still open. Never rewrite those in tests/data/v1."""

import json
import shutil

import sim
from tests.support import ROOT, slewkit_json

V1 = ROOT / "tests/data/v1"


def test_a_scenario():
    assert sim.load(V1 / "scenario.toml").description.ticks == 864_000


def test_a_recording():
    found = slewkit_json("replay", V1 / "run.mcap")
    assert (found["ticks"], found["telecommands"], found["complete"]) == (5, 1, True)


def test_a_campaign_is_extended(tmp_path):
    folder = shutil.copytree(V1 / "campaign", tmp_path / "campaign")
    scenario = tmp_path / "scenario.json"
    scenario.write_text(json.dumps(json.loads((folder / "campaign.json").read_text())["document"]))
    assert slewkit_json("campaign", scenario, "--runs", 3, "--out", folder)["runs"] == 3
    assert (folder / "runs.jsonl").read_text().startswith((V1 / "campaign/runs.jsonl").read_text())
