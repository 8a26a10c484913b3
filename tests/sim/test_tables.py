"""The one reader of tables: what it takes each column for, and how it puts them on one clock."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import sim
from sim.files.headings import QUANTITIES
from sim.files.telemetry import read_telemetry
from tests.support import bare, fly, slewkit

DEG, RPM = np.pi / 180, np.pi / 30


@pytest.fixture
def read(tmp_path):
    def reading(*columns, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return read_telemetry([tmp_path / f"{name}.csv" for name in files], QUANTITIES, columns)

    return reading


@pytest.mark.parametrize(
    ("headings", "quantity", "first"),
    [
        ("Gyroscope X (deg/s),Gyroscope Y (deg/s),Gyroscope Z (deg/s)", "rate", DEG),
        ("gyro_x_dps,gyro_y_dps,gyro_z_dps", "rate", DEG),
        (
            "adcs.angularVelocityX_deg_s,adcs.angularVelocityY_deg_s,adcs.angularVelocityZ_deg_s",
            "rate",
            DEG,
        ),
        ("gyro_rad[0],gyro_rad[1],gyro_rad[2]", "rate", 1),
        ("wx [mrad/s],wy [mrad/s],wz [mrad/s]", "rate", 1e-3),
        ("gz,gy,gx", "rate", 3),
        ('"Roll rate, °/s","Pitch rate, °/s","Yaw rate, °/s"', "rate", DEG),
        ("omega_1,omega_2,omega_3", "rate", 1),
        ("Magnetometer X (uT),Magnetometer Y (uT),Magnetometer Z (uT)", "field", 1e-6),
        ("Bx_nT,By_nT,Bz_nT", "field", 1e-9),
        ("MAGX [mG],MAGY [mG],MAGZ [mG]", "field", 1e-7),
        ("q0,q1,q2,q3", "attitude", 1),
        ("q1,q2,q3,q4", "attitude", 4),
        ("quat.x,quat.y,quat.z,quat.w", "attitude", 4),
        ("Roll (deg),Pitch (deg),Yaw (deg)", "euler", 3 * DEG),
        ("rw1_rpm,rw2_rpm,rw3_rpm,rw4_rpm", "wheel_speeds", RPM),
        ("Wheel 2 speed [r/min],Wheel 1 speed [r/min]", "wheel_speeds", 2 * RPM),
        ("rw_cmd_x [rpm/s],rw_cmd_y [rpm/s],rw_cmd_z [rpm/s]", "wheel_commands", RPM),
        ("Wheel X torque (mNm),Wheel Y torque (mNm)", "wheel_commands", 1e-3),
        ("RW speed setpoint 1 [rpm],RW speed setpoint 2 [rpm]", "wheel_commands", RPM),
        ("gyro_bias_x,gyro_bias_y,gyro_bias_z", None, 0),
        ("Accelerometer X (g),Accelerometer Y (g),Accelerometer Z (g)", None, 0),
        ("target_q0,target_q1,target_q2,target_q3", None, 0),
        ("wheel_temp_1,wheel_current_1,mtq_x [A]", None, 0),
        ("X,Y,Z", None, 0),
    ],
)
def test_the_usual_headings(read, headings, quantity, first):
    cells = ",".join(map(str, range(1, 2 + headings.replace(", ", " ").count(","))))
    found = read(log=f"time,{headings},mode\n0,{cells},SAFE\n1,{cells},SAFE\n")
    assert list(found.series) == [quantity] * bool(quantity)
    assert not quantity or found.series[quantity].values[0, 0] == approx(first)
    assert found.taken[-1].columns[-1] == "mode" and not found.taken[-1].quantity


@pytest.mark.parametrize(
    ("name", "cell", "quantity", "value"),
    [
        ("Panel Title-data-2026-03-04 10_00_00", "2 °/s", "rate", 2 * DEG),
        ("RW Speeds-data-as-joinbyfield-2026-03-04 10_00_00", "2 rpm", "wheel_speeds", 2 * RPM),
        ("rw_cmds", "2 RPM/s", "wheel_commands", 2 * RPM),
        ("RW Cmds", "2 rpm", "wheel_commands", 2 * RPM),
        ("export", "2 µT", "field", 2e-6),
        ("Body rates", "2", "rate", 2),
        ("Attitude rates", "2 °/s", "rate", 2 * DEG),
    ],
)
def test_bare_axes_go_by_the_files_name_and_the_cells_unit(read, name, cell, quantity, value):
    rows = "".join(f"2026-03-04 09:30:0{n},{cell},{cell},{cell}\n" for n in range(2))
    assert read(**{name: f'sep=,\n"Time","X","Y","Z"\n{rows}'}).series[quantity].values == approx(
        value
    )


def test_readings_are_taken_before_the_truth_beside_them(read):
    head = ",".join(f"{name}_{x}" for name in ("rate", "measured_gyro") for x in "xyz")
    found = read(both=f"time,{head}\n0,1,1,1,2,2,2\n1,1,1,1,2,2,2")
    assert (found.series["rate"].values == 2).all()


def test_each_cell_has_its_own_unit(read):
    found = read(mag="time;X;Y;Z\n0;1,5 µT;500 nT;0\n1;750 nT;−2 µT;0 T\n")
    assert found.series["field"].values == approx(np.array([[1.5, 0.5, 0], [0.75, -2, 0]]) * 1e-6)


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("Time", ("2026-03-04T10:30:00+01:00", "2026-03-04T10:30:01.5+01:00")),
        ("timestamp", (1772616600, 1772616601.5)),
        ("_time", (1772616600000, 1772616601500)),
        ("Date,Time", ("2026-03-04,09:30:00", "2026-03-04,09:30:01.5")),
        ("When", ("2026-063T09:30:00Z", "2026-063T09:30:01.500Z")),
    ],
)
def test_files_are_joined_by_their_dates(read, heading, times):
    rates = "time,gx,gy,gz\n2026-03-04 09:29:58,1,2,3\n2026-03-04 09:29:59,1,2,3"
    found = read(a=f"{heading},rw1 [rpm]\n{times[1]},5\n{times[0]},4", b=rates)
    assert found.start == datetime.datetime(2026, 3, 4, 9, 29, 58)
    assert found.series["wheel_speeds"].times.tolist() == [2, 3.5]
    assert found.series["wheel_speeds"].values[:, 0] == approx([4 * RPM, 5 * RPM])


def test_passes_are_put_end_to_end_and_axes_side_by_side(read):
    def table(times, value):
        return "Time,Value\n" + "".join(f"{t},{value * t} deg/s\n" for t in times)

    files = {f"gyro {axis}": table(np.arange(5) + n / 10, n + 1) for n, axis in enumerate("xyz")}
    rate = read(**files, later="time,gx,gy,gz\n50,1,1,1\n51,1,1,1").series["rate"]
    assert rate.times.tolist() == [1, 2, 3, 4, 50, 51]
    assert rate.values[1] == approx(DEG * np.array([2, 4, 6]))


def test_repeated_stamps_are_dropped_or_spread(read):
    def times(rows):
        return (
            read(a="time,rw1\n" + "".join(f"{t},{x}\n" for t, x in rows))
            .series["wheel_speeds"]
            .times.tolist()
        )

    assert times([(0, 1), (1, 2), (1, 2), (2, 3), (2, 4), (3, 5), (4, 6)]) == [0, 1, 3, 4]
    assert times((n // 2, n) for n in range(1, 7)) == [0.5, 1, 1.5, 2, 2.5, 3]
    assert times((n // 2, n // 2) for n in range(8)) == [0, 1, 2, 3]


@given(st.permutations(range(30)))
def test_rows_may_come_in_any_order(tmp_path_factory, order):
    (path := tmp_path_factory.mktemp("rows") / "a.csv").write_text(
        "t rw1\n" + "".join(f"{n} {n * n}\n" for n in order)
    )
    assert read_telemetry([path], QUANTITIES).series["wheel_speeds"].values[:, 0].tolist() == [
        n * n for n in range(30)
    ]


def test_the_user_names_what_cannot_be_guessed(read):
    text = "tick,A,B,C,s0,s1\n0,1,2,3,4,5\n500,1,2,3,4,5\n"
    found = read(
        "time=tick [ms]", "gyro=C,B,A [deg/s]", "wheel_speeds=s1,s0", "wheel speeds=[rpm]", a=text
    )
    assert found.series["rate"].times.tolist() == [0, 0.5]
    assert found.series["rate"].values[0] == approx(DEG * np.array([3, 2, 1]))
    assert found.series["wheel_speeds"].values[0] == approx(RPM * np.array([5, 4]))
    assert str(found.taken[2]) == "a.csv: C, B, A → rate, in deg/s"
    assert "field" in read("field=a.csv [nT]", a="time,X,Y,Z\n0,1,2,3").series
    assert read("rate=deg/s", a="time,gx,gy,gz\n0,1,2,3").series["rate"].values[0, 0] == approx(DEG)


RATES = "time,gx,gy,gz\n0,1,2,3\n1,1,2,3\n"


@pytest.mark.parametrize(
    ("columns", "files", "message"),
    [
        (
            (),
            {"a": RATES, "b": RATES.replace(",2,", ",5,").replace(",1,", ",7,")},
            "both seem to give rate",
        ),
        ((), {"a": RATES, "b": "time,rw1\n2026-03-04 09:30:00,1"}, "cannot be joined"),
        ((), {"a": "time,gx,gy\n0,1,2"}, "needs all of x, y, z"),
        ((), {"a": "n,gx,gy,gz\n0,1,2,3"}, "no `time` column"),
        ((), {"a": "time,rw_cmd_1\n0,1"}, "torque, a speed or an acceleration"),
        ((), {"a": "time,mag_x,mag_y,mag_z\n0,20,30,40"}, "far above the Earth's field"),
        ((), {"a": RATES + "2,1,2,ERR"}, "line 4, column gz: 'ERR' is not a number"),
        ((), {"a": RATES + "2,1,2,3 kg"}, "wrong dimension"),
        (
            (),
            {"a": "time,rw1\n" + "".join(f"{n % 60},{n}\n" for n in range(120))},
            "line 62: the time goes back",
        ),
        ((), {"a": "time,rw1\n46085.395833,1\n46085.395845,2"}, "looks like days"),
        (("rate=A,B,C",), {"a": RATES}, "fits no file's columns, which are: time, gx"),
        (("rate=gx,gy",), {"a": RATES}, "must name 3 columns"),
        (("rat=gx",), {"a": RATES}, "Did you mean 'rate'"),
    ],
)
def test_what_is_unclear_is_named(read, columns, files, message):
    with pytest.raises(sim.InputError, match=message):
        read(*columns, **files)


@pytest.mark.parametrize("yaws", [(0, 0, 20, 20), (0, 0.1, 40, 40.5)])
@pytest.mark.parametrize("slewed", [26, 30, 45])
def test_a_plan_of_a_few_rows_stays_between_them(yaws, slewed):
    rows = [
        {"time": t, "attitude": {"euler": [yaw * DEG, 0, 0]}}
        for t, yaw in zip((0, 25, slewed, 60), yaws, strict=True)
    ]
    angles = fly(bare(duration=60, target={"table": rows})).log.error_angle / DEG
    slack = 1e-9 if yaws[1] == 0 else 0.15 * yaws[3]
    assert angles[:250].max() < slack and angles[10 * slewed :] == approx(yaws[3], abs=slack)


def test_a_target_table_is_read_by_the_same_and_says_what_it_took(tmp_path):
    (tmp_path / "a.csv").write_text("Time (min),a,b,c,d\n0,0,0,0,1\n1,0,0,0.6,0.8")
    table = {"file": str(tmp_path / "a.csv"), "columns": ["attitude=d,a,b,c"]}
    last = sim.load(bare(target={"table": table})).description.target.table[-1]
    assert (last.time, last.attitude.tolist()) == (60, [0.8, 0, 0, 0.6])
    (tmp_path / "b.csv").write_text("Time,q0,q1,q2,q3\n0,1,0,0,0\n9,1,0,0,0")
    done = slewkit(
        "run", "pd-regulator", "--set", f"target.table={tmp_path / 'b.csv'}", "--set", "require={}"
    )
    assert "q0, q1, q2, q3 → attitude, the scalar first" in done.stderr
