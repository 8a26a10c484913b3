import http.client
import json
import signal
import stat
import subprocess
import urllib.parse

import pytest

import sim
from ground.console.access import token_path
from ground.console.client import Console, Rejected
from hil.boards.emulated import Board
from hil.harness.bench import bench
from hil.harness.harness import places
from hil.recordings.recording import Recording
from sim.runner import fly
from tests.browser import chromium
from tests.hil.benches import on_udp
from tests.hil.test_bench_faults import wait_until
from tests.support import SLEWKIT, need, slewkit, slewkit_json

MARKUP = "<img src=x onerror=document.title='owned'>"


def test_in_chromium_a_slew_is_accepted_and_flown_and_a_bad_value_is_refused(slewkit_console):
    console = slewkit_console("rcac-wheels", "--speed", "4")

    def error():
        return float(page.text(".channel-error_angle").split()[-1].replace("–", "nan"))

    with chromium() as page:
        page.get(console.url)
        page.until(lambda: error() < 1)
        page.command("target euler 100 0 0 deg")
        page.sees(".commands .feed", "accepted")
        page.until(lambda: error() > 20)
        page.until(lambda: error() < 1)
        page.command("set controller.forgetting 7")
        page.sees(".commands .feed", "out of range")
        page.command("mode idle")
        page.sees(".confirm", "hazardous")
        assert next(console.watch())["mode"] == "point"
        page.until(lambda: page.element(".confirm button:last-child").is_displayed())
        page.execute_script("arguments[0].click()", page.element(".confirm button:last-child"))
        page.sees(".chip.mode", "idle")
        loaded = page.execute_script(
            "return performance.getEntriesByType('resource').map(e => e.name)"
        )
    assert all(url.startswith(f"http://127.0.0.1:{console.port}/") for url in loaded)


def test_over_a_lossy_link_to_the_cortex_m7_each_command_acts_exactly_once(
    slewkit_console, tmp_path
):
    need("qemu-system-arm", "arm-none-eabi-gcc")
    console = slewkit_console(
        "rcac-wheels", "--flight", "qemu:cortex-m7", "--set", "link.drop=0.05", "--speed", "10"
    )
    port = ("--port", console.port)
    console.wait_for("error_angle < 1 deg")
    for yaw in range(30):
        console.send(f"target euler {yaw} 0 0 deg")
    slewkit("send", *port, "target", "euler", "-40", "0", "0", "deg")
    console.wait_for("error_angle > 20 deg")
    console.wait_for("error_angle < 1 deg")
    assert (
        "out of range"
        in slewkit("send", *port, "set", "controller.forgetting", "7", status=2).stderr
    )
    with pytest.raises(Rejected, match="out of range"):
        console.send("set controller.forgetting 7")
    assert slewkit_json("send", *port, "get", "controller.forgetting")["value"] == 0.98
    assert len(slewkit("watch", *port, "--count", 3, "--json").stdout.splitlines()) == 3
    ids = [event["id"] for event in console.events() if event["code"] == "target"]
    assert len(ids) == len(set(ids)) == 31
    assert console.status()["link"]["retries"] > 0
    replayed = slewkit_json("replay", tmp_path / "console-1.mcap")
    assert replayed["passed"] and replayed["telecommands"] >= 31


def test_a_wrong_token_and_a_foreign_origin_or_host_do_nothing(slewkit_console):
    console = slewkit_console("pd-regulator")
    token = token_path(console.port).read_text()
    assert stat.S_IMODE(token_path(console.port).stat().st_mode) == 0o600 and token in console.url

    def post(**headers):
        connection = http.client.HTTPConnection("127.0.0.1", console.port)
        connection.request(
            "POST", "/api/command", json.dumps({"text": "set controller.K 9"}), headers
        )
        return connection.getresponse().status

    right = {"Authorization": f"Bearer {token}"}
    refused = [
        post(),
        post(Authorization="Bearer wrong"),
        post(**right, Origin="http://other.example"),
        post(**right, Host="other.example"),
    ]
    assert refused == [403] * 4
    with chromium() as page:
        page.get(console.url.replace(token, "wrong"))
        page.sees(".chip.mode", "point")
        assert not page.element(".command input").is_enabled()
    assert console.send("get controller.K") == [[5, 0, 0], [0, 5, 0], [0, 0, 5]]
    assert post(**right) == 200
    assert Console(console.port).send("get controller.K")[0][0] == 9


def test_markup_in_a_recordings_event_is_shown_as_text(slewkit_console, tmp_path):
    path = tmp_path / "marked.mcap"
    scenario = sim.load("rcac-wheels", {"duration": 2, "sequence": ["telemetry 10"]}, name=MARKUP)
    with bench(scenario, places({}, defaults=False), record=path) as harness:
        harness.recorder.write("event", 0, {"code": "mode", "severity": MARKUP, "text": MARKUP})
        fly(harness.loop, harness)
    assert Recording(path).scenario().name == MARKUP
    with chromium() as page:
        page.get(slewkit_console(path).url)
        page.sees(".events .feed", MARKUP)
        assert page.title != "owned" and not page.text("img")


def test_a_dropped_link_is_shown_refuses_commands_and_recovers(slewkit_console):
    board, cut = Board("flight"), []
    with on_udp(lambda frame: b"" if cut else board.datagram(frame)) as place:
        console = slewkit_console("rcac-wheels", "--flight", place)
        console.send("noop")
        cut.append(True)
        wait_until(lambda: "down" in console.status()["state"])
        with pytest.raises(Rejected, match="link"):
            console.send("mode idle")
        cut.clear()
        wait_until(lambda: "down" not in console.status()["state"])
        assert console.wait_for("time > 0")["mode"] == "point"


def test_pause_sequences_and_coefficients(slewkit_console, tmp_path):
    console = slewkit_console("rcac-wheels", "--speed", "20")
    console.play("wait until error_angle < 0.1 deg within 60 s\nadapt freeze")
    with pytest.raises(Rejected, match="line 2"):
        console.play("mode idle\nset controller.forgetting 7")
    assert next(console.watch())["mode"] == "point"
    console.control(paused=True)
    learned, file = console.send("download"), tmp_path / "theta.json"
    slewkit("send", "--port", console.port, "download", "--out", file)
    console.send("upload " + " 0" * 9)
    assert any(learned) and not any(console.send("download"))
    slewkit("send", "--port", console.port, "upload", file)
    assert console.send("download") == learned


def test_ctrl_c_stops_it_without_a_word(tmp_path):
    command = [SLEWKIT, "console", "rcac-wheels", "--no-browser", "--port", "0", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as process:
        try:
            url = json.loads(process.stdout.readline())["url"]
            next(Console(urllib.parse.urlsplit(url).port).watch())
        finally:
            process.send_signal(signal.SIGINT)
        assert process.communicate() == ("", "") and process.returncode == 0
