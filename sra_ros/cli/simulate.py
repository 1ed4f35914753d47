"""`sra simulate OUT`"""

import argparse
from dataclasses import replace

from sra_ros.cli.options import namespace, output_format, user_path, whole_number
from sra_ros.core.settings import Settings
from sra_ros.recordings.bags.writer import STORAGE_SUFFIXES, create_bag
from sra_ros.recordings.source import topic_prefix
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sim.places import FLOORS, LIVED_IN
from sra_ros.sim.random_scenes import random_room
from sra_ros.sim.recording import Simulation
from sra_ros.sim.scenes import ROOMS, TURNTABLE
from sra_ros.sim.sensor import KINECT
from sra_ros.sim.troubles import TYPICAL, Troubles
from sra_ros.support.declaration import specs
from sra_ros.support.errors import SettingError

_SCENES = ROOMS | LIVED_IN | FLOORS | {"turntable": TURNTABLE}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("output", type=user_path, metavar="OUTPUT", help="a new folder, .mcap file or .db3 file")
    rooms = [*_SCENES, "random"]
    add(
        "--room",
        choices=rooms,
        default=rooms[0],
        metavar="NAME",
        help=f"{rooms[0]} (the default), {', '.join(rooms[1:])}",
    )
    add("--frames", type=whole_number(1, 10**6), default=30, help="at 30 Hz; default: 30")
    add("--packets", action="store_true", help="write Kinect v2 packets, not complex frames")
    add("--color", action="store_true", help="write a colour camera's JPEGs too")
    add("--width", type=whole_number(8, 4096), default=kinect2.WIDTH, help="default: 512 pixels")
    add("--format", choices=STORAGE_SUFFIXES.values(), help="default: mcap")
    add("--namespace", type=namespace, help="put in front of each topic; default: none")
    add("--frequencies-hz", default=kinect2.FREQUENCIES_HZ, help="default: 80e6,16e6,120e6")
    add("--noise-sigma", help="constant noise; default: a Kinect's, which grows with the light")
    add(
        "--samples",
        type=whole_number(1, 10**5),
        default=128,
        help="light paths for each traced point: more is smoother and slower; default: 128",
    )
    add("--seed", type=whole_number(0, 2**32 - 1), default=0, help="for the noise and random room")
    add = parser.add_argument_group(
        "troubles", "What a real camera adds. Shapes and typical sizes are assumed, not measured."
    ).add_argument
    add("--troubles", action="store_true", help="all at their typical size, unless given below")
    for name, spec in specs(Troubles).items():
        typical = f"{getattr(TYPICAL, name):g} {spec.unit}".rstrip()
        add(f"--{name}", metavar="N", help=f"{spec.description} Typical: {typical}.")


def run(args: argparse.Namespace) -> int:
    storage = output_format(args.output, args.format, STORAGE_SUFFIXES) or "mcap"
    settings, sensor = Settings(frequencies_hz=args.frequencies_hz), KINECT
    if args.noise_sigma is not None:
        sigmas = replace(settings, noise_sigma=args.noise_sigma).sigmas
        sensor = replace(sensor, sigmas=sigmas, shot_noise=0.0)
    camera = (args.width, settings.frequencies_hz)
    if args.packets and camera != (kinect2.WIDTH, kinect2.FREQUENCIES_HZ):
        raise SettingError("--packets has a Kinect v2's own --width and --frequencies-hz")
    given = {name: size for name in specs(Troubles) if (size := getattr(args, name)) is not None}
    simulation = Simulation(
        _SCENES.get(args.room) or random_room(args.seed),
        args.frames,
        args.width,
        args.packets,
        settings.frequencies_hz,
        sensor,
        args.samples,
        args.seed,
        args.color,
        replace(TYPICAL if args.troubles else Troubles(), **given),
    )
    with create_bag(args.output, storage) as bag:
        simulation.record(bag, topic_prefix(args.namespace))
    print(f"Wrote {args.output}")
    return 0
