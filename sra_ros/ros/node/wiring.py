"""The correction node: wires the inputs, the worker, the parameters and the diagnostics."""

import contextlib
import logging

from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import CameraInfo, Image

from sra_ros.pipeline.config import SPECS, Config
from sra_ros.pipeline.params_file import NODE_NAME
from sra_ros.ros.node.arguments import Arguments
from sra_ros.ros.node.diagnostics import Diagnostics
from sra_ros.ros.node.health import Health
from sra_ros.ros.node.inbox import Inbox
from sra_ros.ros.node.inputs import Input
from sra_ros.ros.node.loader import Loader
from sra_ros.ros.node.parameters import Parameters
from sra_ros.ros.node.publishers import Publishers
from sra_ros.ros.node.worker import Worker
from sra_ros.ros.session import Session
from sra_ros.sensors.camera import Camera
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, RAW_IMAGE_TOPIC, RAW_P0_TABLES_TOPIC
from sra_ros.support.declaration import Spec
from sra_ros.support.errors import InputError

log = logging.getLogger(__name__)

# Below this, DDS overwrites frames that are still arriving in pieces. The inbox bounds latency.
_FRAME_QUEUE = 3


def run_node(session: Session, arguments: Arguments) -> None:
    node = session.create_node(NODE_NAME, allow_undeclared_parameters=True)
    session.log_through(node)
    values = arguments.values(node.get_fully_qualified_name())
    simulated = Spec(False, "").read("use_sim_time", values.get("use_sim_time", False))
    node.set_parameters([Parameter("use_sim_time", value=simulated)])
    config = Config.from_values({name: values[name] for name in values if name in SPECS})
    with contextlib.closing(_Correction(session, node, config)):
        session.spin()


class _Correction:
    def __init__(self, session: Session, node: Node, config: Config) -> None:
        self._session, self._inbox = session, Inbox()
        self._inputs = [
            Input(node, CameraInfo, RAW_CAMERA_INFO_TOPIC, self._on_camera_info, depth=1),
            Input(node, Image, RAW_P0_TABLES_TOPIC, self._on_p0_tables, depth=1),
            frames := Input(node, Image, RAW_IMAGE_TOPIC, self._inbox.put, depth=_FRAME_QUEUE),
        ]
        self._health = Health({source.topic: source.name for source in self._inputs})
        self._loader = Loader(session, self._on_ready, self._on_failure)
        self._parameters = Parameters(node, config, self._loader.change)
        self._worker = Worker(self._inbox, self._loader, Publishers(node), self._health)
        Diagnostics(node, frames, self._inbox, self._health, self._loader)
        # Even while the table is built: a driver may send these only once.
        for source in self._inputs[:-1]:
            source.open()
        self._loader.start(config)

    def close(self) -> None:
        self._worker.close()

    def _on_ready(self) -> None:
        # Only now, so that a player which waits for a subscriber loses no frame.
        frames = self._inputs[-1]
        frames.open()
        log.info("Ready for frames on %s", frames.name)  # the launch file waits for these words

    def _on_failure(self, error: BaseException) -> None:
        if self._loader.current is None:
            self._session.stop(error)
        else:
            log.error("Keeping the previous parameters: %s", error)
            self._parameters.restore(self._loader.current.config)

    def _on_camera_info(self, message: CameraInfo) -> None:
        try:
            self._inbox.update(camera=Camera.from_message(message), camera_info=message)
        except InputError as error:
            self._inbox.update(camera=None, camera_info=None)
            self._health.warn(f"Cannot use {RAW_CAMERA_INFO_TOPIC}: {error}")

    def _on_p0_tables(self, message: Image) -> None:
        self._inbox.update(p0_tables=bytes(message.data))
