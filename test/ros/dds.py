"""The tests' own side of DDS, and the commands that they talk to."""

import os
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import numpy as np

from sra_ros.ros.qos import profile

# Only a failing test waits this long. The `warm` fixture has built the table and the kernels.
PATIENCE_S = 40


def wait_until(condition, explain=lambda: ""):
    deadline = time.monotonic() + PATIENCE_S
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"timed out\n{explain()}"
        time.sleep(0.01)
    return outcome


def pixels(image):
    if image.encoding == "rgb8":
        return np.frombuffer(image.data, "u1").reshape(image.height, image.width, 3)
    dtype = {"32FC1": "<f4", "16UC1": "<u2", "mono16": "<u2", "mono8": "u1", "8UC1": "u1"}
    return np.frombuffer(image.data, dtype[image.encoding]).reshape(image.height, image.width)


def points(cloud):
    return np.frombuffer(cloud.data, "<f4").reshape(cloud.height, cloud.width, 4)


class Command:
    """A process, in a group of its own, and all that it has written."""

    def __init__(self, *arguments, env=None, cwd=None):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name) / "output"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [str(argument) for argument in arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                env={**os.environ, "ROS_LOG_DIR": self._folder.name, **(env or {})},
                cwd=cwd,
                start_new_session=True,
            )

    @classmethod
    def sra(cls, *arguments, **options):
        return cls(sys.executable, "-m", "sra_ros", *arguments, **options)

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def says(self, text):
        """Whether it has written `text`. Fails once it has ended without doing so."""
        ended = self.process.poll() is not None
        found = text in self.output
        assert found or not ended, f"ended without saying {text!r}:\n{self.output}"
        return found

    def wait_for(self, text):
        wait_until(lambda: self.says(text), lambda: self.output)

    def wait(self, patience_s=PATIENCE_S):
        return self.process.wait(patience_s)

    def stop(self, number=signal.SIGINT):
        self.process.send_signal(number)
        return self.wait()

    def close(self):
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGCONT)
            os.killpg(self.process.pid, signal.SIGINT)
            try:
                self.process.wait(10)
            except subprocess.TimeoutExpired:
                os.killpg(self.process.pid, signal.SIGKILL)
                self.process.wait()
        print(self.output)  # pytest shows it if the test failed
        self._folder.cleanup()


class Peer:
    """A node that publishes and listens. Nothing arrives except during `wait`."""

    def __init__(self, session, namespace=None):
        self.session = session
        self.namespace = namespace or f"/test_{uuid.uuid4().hex[:8]}"
        self.node = session.create_node(
            f"peer_{uuid.uuid4().hex[:8]}",
            namespace=self.namespace,
            start_parameter_services=False,
            enable_rosout=False,
        )

    @property
    def ros_args(self):
        """What puts a command's node in this namespace."""
        return ["--ros-args", "-r", f"__ns:={self.namespace}"]

    def listen(self, kind, topic, depth=100, **qos):
        """A list that fills with the topic's messages."""
        received = []
        self.node.create_subscription(kind, topic, received.append, profile(depth, **qos))
        return received

    def publisher(self, kind, topic, depth=10, **qos):
        return self.node.create_publisher(kind, topic, profile(depth, **qos))

    def wait(self, condition):
        assert self.session.spin(condition, PATIENCE_S), "timed out"
        return condition()

    def repeat(self, action, until, period=0.1):
        """Do `action` again and again, as a camera does, until something comes of it."""
        deadline = time.monotonic() + PATIENCE_S
        action()
        while not self.session.spin(until, period):
            assert time.monotonic() < deadline, "timed out"
            action()
        return until()

    def close(self):
        self.session.destroy_node(self.node)
