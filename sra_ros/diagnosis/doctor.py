"""What `sra doctor` finds in this computer, and in a Kinect's first second."""

import os
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sra_ros.core.result import Conditions
from sra_ros.core.settings import Settings
from sra_ros.core.table_cache import needs_build
from sra_ros.diagnosis.finding import Finding, Grade
from sra_ros.diagnosis.plausibility import room_misfit
from sra_ros.diagnosis.setup import check_setup
from sra_ros.pipeline.color import decode_jpeg
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.calibration.single_path import plausible_reach
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2 import usb
from sra_ros.sensors.kinect2.clock import PERIOD_NS
from sra_ros.sensors.kinect2.color import KINECT2_COLOR_CAMERA
from sra_ros.sensors.kinect2.compiler import DriverError, build_shim, find_library
from sra_ros.sensors.kinect2.connection import Connection, Device
from sra_ros.sensors.kinect2.facts import FRAME_ID
from sra_ros.sensors.kinect2.stream import Stamper, StreamCounts
from sra_ros.support.arrays import Complexes
from sra_ros.support.cache import cache_directory
from sra_ros.support.errors import InputError

_CACHE_MB = 200
_FRAMES = 30
_FEWEST_PACKETS = 3
_ANY_WIDTH = 240
_SAMPLE, _FITTED = 4096, 128
_BRIGHT_SNR = 12.0
_ROOM_MISFIT = 0.2
_MEDIAN_IN_SIGMAS = 0.6745  # of a normal variable's magnitude
_TOLERATED_NOISE = 1.5
# A clean Kinect's lens spreads 2.4 %, and the fit may find twice that. The rest is assumed.
_MOST_STRAY_LIGHT, _MOST_WINDOW = 0.06, 40.0
_MOST_MOTION, _MOST_INTERFERENCE = 0.5, 0.02


def check_cache(settings: Settings) -> Finding:
    folder = cache_directory()
    nearest = next(
        path for path in (folder, *folder.absolute().parents) if os.access(path, os.F_OK)
    )
    remedy = "Set SRA_ROS_CACHE to another folder"
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        return Finding("cache", f"{folder} cannot be written. {remedy}", Grade.FAILURE)
    if not needs_build(settings):
        return Finding("cache", f"{folder} holds the table")
    if (free := shutil.disk_usage(nearest).free // 10**6) < _CACHE_MB:
        return Finding("cache", f"{folder} has only {free} MB free. {remedy}", Grade.WARNING)
    return Finding("cache", f"{folder} is writable; the first start builds the table there")


def check_library() -> Finding:
    try:
        build_shim()
        return Finding("library", str(find_library()[1]))
    except DriverError as error:
        return Finding("library", str(error), Grade.FAILURE)


def check_usb(serial: str) -> Iterator[Finding]:
    """Says nothing of a sensor that Linux does not list: the attempt to open it will."""
    kinects = usb.list_kinects()
    for kinect in kinects:
        if serial in ("", kinect.serial):
            yield from _check_kinect(kinect)
    limit = usb.usbfs_megabytes()
    if limit and limit < usb.USBFS_MB_EACH * max(len(kinects), 1):
        # Of several sensors, one can still be tried.
        grade = Grade.FAILURE if limit < usb.USBFS_MB_EACH else Grade.WARNING
        yield Finding("USB memory", f"{limit} MB: {usb.more_memory()}", grade)
    elif limit is not None:
        size = f"{limit} MB" if limit else "no limit"
        yield Finding("USB memory", f"{size}; each sensor takes nearly {usb.USBFS_MB_EACH} MB")


def _check_kinect(kinect: usb.UsbKinect) -> Iterator[Finding]:
    speed = f"{kinect.serial} at {kinect.megabits:g} Mbit/s"
    if 0 < kinect.megabits < usb.USB_3_MEGABITS:
        yield Finding("USB speed", f"{speed}: {usb.USB_2}", Grade.FAILURE)
    else:
        yield Finding("USB speed", speed)
    if os.access(kinect.device_file, os.R_OK | os.W_OK):
        yield Finding("permission", f"{kinect.device_file} can be opened")
    elif os.access(kinect.device_file, os.F_OK):
        yield Finding("permission", usb.NO_PERMISSION, Grade.FAILURE)
    else:
        remedy = "In a container, pass /dev/bus/usb through"
        yield Finding("permission", f"{kinect.device_file} is missing. {remedy}", Grade.FAILURE)


@dataclass(frozen=True)
class FirstSecond:
    sensor: Device
    captures: list[Capture]
    jpeg: bytes | None
    counts: StreamCounts


def record(serial: str) -> FirstSecond:
    stamper, captures, jpeg = Stamper(), [], None
    with Connection([str(build_shim())], color=True) as connection:
        sensor = connection.start(serial)
        for stamp_ns, data, is_color in stamper.exposures(connection.frames()):
            if is_color:
                jpeg = data
                continue
            frame = RawFrame.from_packet(data)
            captures.append(Capture(stamp_ns, FRAME_ID, frame, sensor.camera, sensor.p0_tables))
            if stamper.counts.sent >= _FRAMES and len(captures) >= _FEWEST_PACKETS:
                break
    return FirstSecond(sensor, captures, jpeg, stamper.counts)


def check_streams(second: FirstSecond) -> Iterator[Finding]:
    sensor, counts, captures = second.sensor, second.counts, second.captures
    yield Finding("sensor", f"{sensor.serial} started")
    for trouble in sensor.troubles:
        yield Finding("sensor", trouble, Grade.WARNING)
    # Never less than a period, should the host's clock be set meanwhile.
    period_ns = max((captures[-1].stamp_ns - captures[0].stamp_ns) / (len(captures) - 1), PERIOD_NS)
    rate_hz = 1e9 / period_ns
    grade = Grade.FAILURE if counts.loses_many else Grade.OK
    yield Finding("frame rate", ". ".join([f"{rate_hz:.1f} Hz", *counts.losses()]), grade)
    yield _check_color(second, rate_hz * counts.jpegs / counts.packets)


def _check_color(second: FirstSecond, rate_hz: float) -> Finding:
    remedy = "Depth works without it. Try another USB 3 controller"
    if second.jpeg is None:
        return Finding("colour", f"none came. {remedy}", Grade.WARNING)
    try:
        decode_jpeg(second.jpeg, second.sensor.color or KINECT2_COLOR_CAMERA, _ANY_WIDTH)
    except InputError as error:
        return Finding("colour", f"{error}. {remedy}", Grade.WARNING)
    return Finding("colour", f"{rate_hz:.0f} Hz; the sensor gives 30, or 15 in dim light")


def check_measurements(captures: Sequence[Capture], config: Config) -> Iterator[Finding]:
    processor = Processor(config)
    history, conditions = [], []
    for capture in captures:
        outputs = processor.process(capture)
        conditions.append(outputs.conditions)
        v = outputs.measurement.reshape(len(outputs.measurement), -1)
        history.append(v[:, np.random.default_rng(0).integers(v.shape[1], size=_SAMPLE)])
    pixels = np.array(history)
    pixels = pixels[..., np.isfinite(pixels).all((0, 1))]

    faults = check_setup(outputs.measurement, processor.settings, config.sensor)
    shares = ", ".join(f"{share:.0%} {name}" for name, share in outputs.shares().items())
    yield Finding("pixels", shares)
    yield _check_fit(pixels[-1], processor.settings, faults)
    if pixels.size:
        yield _check_noise(pixels, processor.settings)
    yield from check_foreign_light(conditions)


def _check_fit(v: Complexes, settings: Settings, faults: list[str]) -> Finding:
    strength = np.linalg.norm(v, axis=0)
    bright = np.flatnonzero(strength > _BRIGHT_SNR * np.linalg.norm(settings.sigmas))[:_FITTED]
    if not len(bright):
        text = "no pixel is bright enough to judge. Aim the sensor at a room, 1 to 4 m deep."
        return Finding("model", " ".join([text, *faults]), Grade.FAILURE)
    unit = v[:, bright] / strength[bright]
    misfit = room_misfit(unit, settings.frequencies_hz, plausible_reach(settings))
    text = f"bright pixels miss it by {misfit:.0%}, and simulated rooms by up to {_ROOM_MISFIT:.0%}"
    if misfit <= _ROOM_MISFIT and not faults:
        return Finding("model", text)
    remedy = "If it stays so before a plain wall, run `sra calibrate`, and report it with the file"
    return Finding("model", " ".join([f"{text}.", *faults, remedy]), Grade.FAILURE)


def _check_noise(pixels: Complexes, settings: Settings) -> Finding:
    """From frame to frame in the darkest quarter, where motion and shot noise matter least."""
    brightness = np.abs(pixels).mean((0, 1))
    changes = np.diff(pixels[..., brightness <= np.quantile(brightness, 0.25)], axis=0)
    typical = np.median(np.abs([changes.real, changes.imag]), axis=(0, 1, 3))
    sigmas = typical / (_MEDIAN_IN_SIGMAS * np.sqrt(2))
    found, assumed = (", ".join(f"{s:.1f}" for s in values) for values in (sigmas, settings.sigmas))
    text = f"[{found}] in dark pixels; noise_sigma is [{assumed}]"
    if settings.is_guarded:
        return Finding(
            "noise", f"[{found}] in dark pixels. Each frame's is measured, and allowed for"
        )
    if (sigmas <= _TOLERATED_NOISE * np.array(settings.sigmas)).all():
        return Finding("noise", text)
    remedy = "If nothing moved, and no sun or other Kinect shone in, set noise_sigma to the former"
    return Finding("noise", f"{text}. {remedy}", Grade.WARNING)


def check_foreign_light(frames: Sequence[Conditions]) -> Iterator[Finding]:
    found = Conditions(*np.median(frames, axis=0).tolist())
    if not found.noise:
        remedy = "It needs the default method and remove_foreign_light"
        yield Finding("stray light", f"not measured. {remedy}", Grade.WARNING)
        return
    words = found.in_words()
    yield Finding("worst noise", f"{words['noise']} in the noisiest tenth of the image")
    yield _judged(
        "stray light",
        f"the lens spreads {words['stray light']}, and a cover returns {words['window return']}",
        found.stray_light > _MOST_STRAY_LIGHT or found.window > _MOST_WINDOW,
        "Clean the front glass, and take away any cover, and anything near that the light strikes",
    )
    yield _judged(
        "motion",
        f"{words['motion']} within a frame",
        found.motion > _MOST_MOTION,
        "Hold the sensor still and try again, because motion passes for noise",
    )
    yield _judged(
        "interference",
        f"another camera's light is {words['interference']} of ours",
        found.interference > _MOST_INTERFERENCE,
        "Switch off other time-of-flight cameras, or turn them away",
    )


def _judged(subject: str, text: str, is_much: bool, remedy: str) -> Finding:
    return (
        Finding(subject, f"{text}. {remedy}", Grade.WARNING) if is_much else Finding(subject, text)
    )
