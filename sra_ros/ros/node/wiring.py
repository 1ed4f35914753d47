"""The correction node: wires the inputs, the worker, the parameters and the diagnostics."""

import contextlib
import logging
import time

from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import Image

from sra_ros.pipeline.config import SPECS, Config
from sra_ros.pipeline.params_file import NODE_NAME
from sra_ros.ros.environment import settle_memory
from sra_ros.ros.messages import stamp_of
from sra_ros.ros.node.arguments import Arguments
from sra_ros.ros.node.descriptions import Descriptions
from sra_ros.ros.node.diagnostics import Diagnostics
from sra_ros.ros.node.health import Health
from sra_ros.ros.node.inbox import Inbox, OpeningBurst
from sra_ros.ros.node.inputs import POLL_S, Input
from sra_ros.ros.node.loader import Loader
from sra_ros.ros.node.parameters import Parameters
from sra_ros.ros.node.publishers import Publishers
from sra_ros.ros.node.worker import Worker
from sra_ros.ros.qos import QosOverrides
from sra_ros.ros.session import Session, every
from sra_ros.ros.transport import enlarge_receive_buffers
from sra_ros.sensors.topics import RAW_IMAGE_TOPIC
from sra_ros.support.declaration import Spec

log = logging.getLogger(__name__)

# Room for a burst, which DDS would overwrite before it is taken. The inbox bounds latency.
_FRAME_QUEUE = 10


def run_node(session: Session, arguments: Arguments) -> None:
    node = session.create_node(NODE_NAME, allow_undeclared_parameters=True)
    session.log_through(node)
    enlarge_receive_buffers()
    values = arguments.values(node.get_fully_qualified_name())
    simulated = Spec(False, "").read("use_sim_time", values.get("use_sim_time", False))
    node.set_parameters([Parameter("use_sim_time", value=simulated)])
    config = Config.from_values({name: values[name] for name in values if name in SPECS})
    with contextlib.closing(_Correction(session, node, config, QosOverrides(node, values))):
        session.spin()


class _Correction:
    def __init__(self, session: Session, node: Node, config: Config, qos: QosOverrides) -> None:
        self._session, self._inbox, self._burst = session, Inbox(), OpeningBurst()
        self._descriptions = Descriptions(node, qos, self._inbox, self._warn)
        self._frames = Input(
            node, qos, Image, RAW_IMAGE_TOPIC, self._on_frame, _FRAME_QUEUE, self._burst.restart
        )
        inputs = [*self._descriptions.inputs, self._frames]
        self._health = Health({source.topic: source.name for source in inputs})
        self._loader = Loader(session, self._on_ready, self._on_failure)
        self._parameters = Parameters(node, config, self._loader.change)
        self._worker = Worker(self._inbox, self._loader, Publishers(node, qos), self._health)
        Diagnostics(node, qos, self._frames, self._inbox, self._health, self._loader)
        qos.warn_of_unused()
        self._poll()
        every(node, POLL_S, self._poll)
        self._loader.start(config)

    def close(self) -> None:
        self._worker.close()

    def _poll(self) -> None:
        # Even while the table is built: a driver may send these only once.
        self._descriptions.match()
        # Only with a table, so that a player which waits for a subscriber loses no frame.
        if self._loader.current:
            self._frames.match()

    def _on_ready(self) -> None:
        settle_memory()
        self._inbox.wake()
        self._poll()
        log.info("Ready for frames on %s", self._frames.name)

    def _on_frame(self, message: Image) -> None:
        self._descriptions.match()  # it may be the first of a driver that no poll has seen yet
        if self._burst.includes(stamp_of(message), time.monotonic()):
            self._inbox.allow_backlog()
        self._inbox.put(message)

    def _warn(self, text: str) -> None:
        self._health.warn(text)

    def _on_failure(self, error: BaseException) -> None:
        if self._loader.current is None:
            self._session.stop(error)
        else:
            log.error("Keeping the previous parameters: %s", error)
            self._parameters.restore(self._loader.current.config)
