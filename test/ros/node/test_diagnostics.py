import itertools
import re

import numpy as np
from builtin_interfaces.msg import Time
from ros.rig import FREQUENCIES, SMALL, wall
from rosgraph_msgs.msg import Clock

from sra_ros.core.model import specular
from sra_ros.sim.sensor import add_noise


def test_a_node_that_never_had_a_frame_names_the_topic_it_waits_for(new_rig):
    rig = new_rig(
        "-r", "raw/image:=/elsewhere/frames", "-r", "/clock:=clock", "-p", "use_sim_time:=true"
    )
    status, values = rig.status(lambda _, values: values["table"] == "ready")
    assert status.level == status.WARN
    assert "/elsewhere/frames: none has come yet, and nothing publishes it" in status.message
    assert values["input rate (Hz)"] == "0.0"

    # Simulated time that stands still is a bag that has not begun, and no fault.
    assert not rig.peer.session.spin(lambda: "WARN" in rig.node.output, 3.0)
    clock, seconds = rig.peer.publisher(Clock, "clock"), itertools.count(1)
    rig.peer.repeat(
        lambda: clock.publish(Clock(clock=Time(sec=next(seconds)))),
        lambda: rig.node.says("Waiting for frames on /elsewhere/frames"),
    )


def test_a_stream_is_described_and_its_end_is_noticed(rig):
    v = wall()
    v[:, :, 32:] += 600 * specular(FREQUENCIES, 1.5 / SMALL.rays()[:, 32:, 2] + 0.8)
    v[:, :3] = np.inf

    def is_ours(status, values):
        return status.level == status.OK and values["saturated pixels (%)"] == "6.2"

    _, values = rig.status(is_ours, streaming=v)
    for key in ("input rate (Hz)", "output rate (Hz)", "processing time (ms)"):
        assert float(values[key]) > 0
    assert 85 < float(values["valid pixels (%)"]) < 94
    assert 40 < float(values["corrected pixels (%)"]) < 50

    status, _ = rig.status(lambda status, _: "none for" in status.message)
    assert status.level == status.WARN
    assert f"{rig.peer.namespace}/raw/image" in status.message


def test_the_noise_of_a_sunny_day_is_reported(rig):
    camera = SMALL.resized(256, 192)
    rig.driver.describe(camera)
    v = add_noise(wall(camera), 8.0, np.random.default_rng(0))
    _, values = rig.status(lambda _, values: re.match(r"[789]\.\d counts", values["noise"]), v)
    assert (values["motion"], values["interference"]) == ("0.0 pixels", "0 %")


def test_a_saturated_patch_is_no_warning(rig):
    v = wall()
    v[:, :, :16] = np.inf
    rig.set("max_rate", 0.0)  # the next frame is then examined at once
    status, _ = rig.status(lambda _, values: values["saturated pixels (%)"] == "25.0", v)
    assert status.level == status.OK


def test_the_mount_is_reported_and_a_blocked_view_is_a_warning(new_rig):
    rig = new_rig().start_driver()
    down = SMALL.rays() @ (0, np.cos(np.radians(40)), np.sin(np.radians(40)))
    floor = 300 * specular(FREQUENCIES, 0.8 / down)
    _, values = rig.status(lambda _, values: values["camera height"].endswith(" m"), floor)
    found = [float(values[f"camera {key}"].strip(" m°")) for key in ("height", "pitch", "roll")]
    assert (np.abs(np.subtract(found, (0.8, 40, 0))) < (0.02, 0.5, 0.5)).all()
    for blocked in (wall(z=0.15), np.full_like(floor, np.inf)):
        status, _ = rig.status(lambda status, _: "near or saturated" in status.message, blocked)
        assert status.level == status.WARN
        rig.status(lambda status, _: status.level == status.OK, floor)
