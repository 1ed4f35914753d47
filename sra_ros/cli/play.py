"""`sra play`: a bag, raw files or a simulated room over DDS, without rosbag2."""

import argparse
import contextlib
import functools
import logging
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from sra_ros.cli import serving
from sra_ros.cli.options import add_reading_arguments, source_from_arguments, user_path
from sra_ros.sensors.kinect2.facts import FRAME_ID
from sra_ros.support.errors import SettingError

if TYPE_CHECKING:
    from sra_ros.ros.playlists import Feed, Playlist
    from sra_ros.ros.session import Session

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "input", nargs="?", type=user_path, help="a bag, a raw file or a folder of them"
    )
    source.add_argument("--sim", action="store_true", help="a simulated room, until stopped")
    parser.add_argument("--color", action="store_true", help="with --sim: a colour camera too")
    parser.add_argument(
        "--frame-id", help=f"with --sim: the depth camera's optical frame; default: {FRAME_ID}"
    )
    parser.add_argument("-r", "--rate", type=float, default=1.0, help="2 is twice as fast")
    parser.add_argument("-l", "--loop", action="store_true", help="start again at the end")
    parser.add_argument("--clock", action="store_true", help="publish recorded time on /clock")
    add_reading_arguments(parser, "play only this camera, on the node's input topics")
    parser.add_argument(
        "--frequencies-hz",
        metavar="N,N,...",
        help="the camera's frequencies, if an array's shape does not tell how many there are",
    )
    # For the launch file: the names of the correction node and of rviz2.
    parser.add_argument("--launched-with", nargs="+", help=argparse.SUPPRESS)
    serving.add_ros_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not 0 < args.rate < math.inf:
        raise SettingError(f"--rate must be above 0, not {args.rate:g}")
    if args.frame_id and not args.sim:
        raise SettingError("--frame-id needs --sim: a recording keeps its own frames")
    serving.load_ros()
    from sra_ros.ros.player import Player, wait_for_launch
    from sra_ros.ros.playlists import Feed

    def play(session: "Session") -> None:
        node = session.create_node("sra_play")
        session.log_through(node)
        with _open(args, Feed(*map(node.resolve_topic_name, Feed()))) as playlist:
            player = Player(session, node, playlist, args.rate, args.clock)
            if args.launched_with:
                wait_for_launch(session, node, *args.launched_with[:2])
            player.play(args.loop)

    serving.serve(play, args.ros_args)


@contextlib.contextmanager
def _open(args: argparse.Namespace, remapped: "Feed") -> Iterator["Playlist"]:
    from sra_ros.recordings.bags.reader import open_bag
    from sra_ros.recordings.kinds import is_raw_input
    from sra_ros.recordings.recording import RecordedCamera, open_camera
    from sra_ros.ros.playlists import from_bag, from_camera, from_captures
    from sra_ros.sim.camera import SimulatedCamera

    if args.sim:
        log.info("Rendering a room with a glossy floor")
        room = SimulatedCamera(color=args.color)
        captures = functools.partial(room.captures, args.frame_id or FRAME_ID)
        yield from_captures(captures, args.color, is_live=not args.clock)
        return
    source = source_from_arguments(args, args.input)
    if source.changes_a_bag or is_raw_input(source.path):
        with open_camera(source) as camera:
            if next(camera.captures()).camera is None:
                log.warning(
                    "%s has no camera matrix K, so a node can make no depth; give --intrinsics",
                    source.path,
                )
            if isinstance(camera, RecordedCamera):
                yield from_camera(camera)
            else:
                yield from_captures(camera.captures, has_color=False)
    else:
        with open_bag(source.path) as bag:
            yield from_bag(bag, remapped, source.p0_path)
