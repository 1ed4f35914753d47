"""The correction node: wires the inputs, the workers, the parameters and the diagnostics."""

import contextlib
import gc
import logging

from rclpy.node import Node
from rclpy.parameter import Parameter

from sra_ros.diagnosis.health import Health
from sra_ros.pipeline.config import SPECS, Config
from sra_ros.ros.driver import DRIVER_NAME, DRIVER_PARAMETERS, Driver, declare_settings
from sra_ros.ros.node.color import ColorWorker
from sra_ros.ros.node.diagnostics import Diagnostics
from sra_ros.ros.node.inputs import POLL_S
from sra_ros.ros.node.loader import Loader
from sra_ros.ros.node.navigation import NavigationWorker
from sra_ros.ros.node.parameters import Arguments, Parameters
from sra_ros.ros.node.publishers import Publishers, StaticTransforms
from sra_ros.ros.node.sources import DriverSource, FrameSource, Intake, TopicSource
from sra_ros.ros.node.worker import Inbox, Worker
from sra_ros.ros.qos import QosOverrides
from sra_ros.ros.session import Session, every
from sra_ros.ros.transport import enlarge_receive_buffers
from sra_ros.sensors.topics import RAW_TOPICS
from sra_ros.support.declaration import Spec
from sra_ros.support.params_file import NODE_NAME

log = logging.getLogger(__name__)


def run_node(session: Session, arguments: Arguments, with_driver: bool = False) -> None:
    node = session.create_node(NODE_NAME, allow_undeclared_parameters=True)
    session.log_through(node)
    enlarge_receive_buffers()
    for_driver = None
    if with_driver:
        arguments, for_driver = arguments.set_aside(DRIVER_NAME, DRIVER_PARAMETERS)
    values = arguments.values(node.get_fully_qualified_name())
    simulated = Spec(False, "").read("use_sim_time", values.get("use_sim_time", False))
    node.set_parameters([Parameter("use_sim_time", value=simulated)])
    config = Config.from_values({name: values[name] for name in values if name in SPECS})
    with contextlib.ExitStack() as cleanup:
        _Correction(session, node, QosOverrides(node, values), cleanup).start(config, for_driver)
        session.serve(node)


class _Correction:
    def __init__(
        self, session: Session, node: Node, qos: QosOverrides, cleanup: contextlib.ExitStack
    ) -> None:
        self._session, self._node, self._qos, self._cleanup = session, node, qos, cleanup
        self._health = Health({topic: node.resolve_topic_name(topic) for topic in RAW_TOPICS})
        self._loader = Loader(session, self._on_ready, self._on_failure)
        self._transforms = StaticTransforms(node)
        inbox, publishers = Inbox(), Publishers(node, qos)
        color = ColorWorker(publishers, self._loader, self._health.warn)
        cleanup.callback(color.close)
        self._navigation = NavigationWorker(node, publishers)
        cleanup.callback(self._navigation.close)
        worker = Worker(inbox, self._loader, publishers, color, self._navigation, self._health)
        cleanup.callback(worker.close)
        self._intake = Intake(inbox, color, self._loader)

    def start(self, config: Config, for_driver: list[str] | None) -> None:
        """With `for_driver`, its ROS arguments, the driver runs in this process."""
        node, qos = self._node, self._qos
        self._parameters = Parameters(node, config, self._loader.change)
        self._source: FrameSource = (
            TopicSource(node, qos, self._intake, self._health.warn)
            if for_driver is None
            else self._start_driver(for_driver)
        )
        Diagnostics(node, qos, self._source, self._intake, self._health, self._navigation)
        qos.warn_of_unused()
        self._poll()
        every(node, POLL_S, self._poll)
        self._loader.change(config, {})

    def _start_driver(self, arguments: list[str]) -> DriverSource:
        shared = [each for topic in RAW_TOPICS for each in self._qos.hand_over(topic)]
        node = self._session.create_node(
            DRIVER_NAME,
            # Or a new name for the correction node would be this one's too.
            cli_args=["--ros-args", "-r", f"__node:={DRIVER_NAME}", *arguments],
            parameter_overrides=[*shared, self._node.get_parameter("use_sim_time")],
        )
        settings = declare_settings(node)
        source = DriverSource(self._intake, settings.frame_id)
        self._cleanup.callback(Driver(self._session, node, settings, source).close)
        return source

    def _poll(self) -> None:
        self._source.poll()
        self._navigation.poll()
        processor, header = self._loader.current, self._intake.last_header
        is_on = processor and processor.config.output.publish_tf and header
        self._transforms.show(header.frame_id if is_on else "", self._intake.color.camera)

    def _on_ready(self) -> None:
        gc.freeze()  # spares frames the 40 ms of a full collection
        self._poll()
        log.info("Ready for frames on %s", self._source.name)

    def _on_failure(self, error: BaseException) -> None:
        if self._loader.current is None:
            self._session.stop(error)
        else:
            log.error("Keeping the previous parameters: %s", error)
            self._parameters.restore(self._loader.current.config)
