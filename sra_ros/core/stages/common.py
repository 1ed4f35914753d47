"""What the stages share: the choice between a step's two forms, and what passes between them.

A measurement is held as its parts: the real and the imaginary one of each frequency in turn, along
the first axis. Its variance is that of each part. Both are in a Kinect's counts.
"""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, TypeVar, cast

import numpy as np

from sra_ros.core.best_path import make_search
from sra_ros.core.brightness import lighting
from sra_ros.core.frequencies import resolved_range
from sra_ros.core.settings import Settings
from sra_ros.core.table.table import Table
from sra_ros.support.arrays import Array, Bytes, Floats, Mask
from sra_ros.support.threads import in_bands, threads_for

ODDS = 10.0
"""Factor by which a plane, or one more pixel of a line, raises the odds that a pixel is right."""
SURE = 0.9
"""Confidence below which a pixel is doubtful."""
APART = 0.2
"""Metres by which two surfaces differ, at the least."""
_LEAST_SEARCH = 12.0
"""Metres. Surfaces beyond `max_range` send light too, but from farther it is too weak to count."""

Given = ParamSpec("Given")
Found = TypeVar("Found")


class Step(Generic[Given, Found]):
    """Decorates a function in plain NumPy, which is the definition. `fast_form` adds the other."""

    def __init__(self, plain: Callable[Concatenate["Setup", Given], Found]) -> None:
        self.plain = self.fast = plain

    def fast_form(self, fast: Callable[Concatenate["Setup", Given], Found]) -> None:
        self.fast = fast

    def __call__(self, setup: "Setup", *given: Given.args, **named: Given.kwargs) -> Found:
        return cast(Found, setup.form(self)(setup, *given, **named))


Form = Callable[[Step[..., Any]], Callable[..., Any]]
"""Chooses the function that does a step."""


class Setup:
    """What stays the same from frame to frame."""

    def __init__(self, settings: Settings, table: Table, form: Form) -> None:
        self.settings, self.table, self.form = settings, table, form
        self.hz, self.lighting = settings.frequencies_hz, lighting(settings)
        self.span = resolved_range(self.hz)
        """Metres after which the phases repeat. A wall that much farther is *wrapped*."""
        reach = min(self.span, max(_LEAST_SEARCH, settings.max_range))
        self.search = make_search(self.hz, reach)
        self.rates = self.search.rates
        self.to_counts = 1 / self.lighting.unit
        self._threads = 1

    def for_image(self, pixels: int) -> "Setup":
        """With the threads that are worth waking for so many."""
        threads = threads_for(pixels, self.settings.threads)
        setup = self if threads == self._threads else copy.copy(self)
        setup._threads = threads
        return setup

    def in_bands(self, kernel: Callable[..., None], count: int, *arguments: object) -> None:
        """Share a kernel between the threads. Its last two parameters are a range in `count`."""
        in_bands(partial(kernel, *arguments), count, self._threads)


class Samples(NamedTuple):
    """The pixels that are looked up: first the nodes, row by row, and then the details.

    A node is each second pixel of each second row. A detail is any other pixel that differs from
    the nodes around it, as at an edge or on a rope.
    """

    light: Floats
    """(parts, count)"""
    variance: Floats
    is_saturated: Mask
    rays: Floats
    y: Array
    x: Array
    grid: tuple[int, int]
    """Rows and columns of nodes."""

    @property
    def nodes(self) -> int:
        return self.grid[0] * self.grid[1]

    def on_grid(self, facts: Array) -> Array:
        """A view of the nodes' part of (..., count), as (..., rows, columns)."""
        return facts[..., : self.nodes].reshape(*facts.shape[:-1], *self.grid)


class Depth(NamedTuple):
    """For samples, or for an image."""

    distance: Floats
    """NaN where there is a reason."""
    confidence: Floats
    reason: Bytes

    def mapped(self, change: Callable[[Array], Array]) -> "Depth":
        return Depth(*map(change, self))

    def put(self, at: Any, facts: Any) -> None:
        self.distance[at], self.confidence[at], self.reason[at] = facts


def empty_depth(shape: tuple[int, ...]) -> Depth:
    return Depth(
        np.empty(shape, np.float32), np.empty(shape, np.float32), np.empty(shape, np.uint8)
    )


def depth_unless(reason: Array, distance: Floats, confidence: Floats) -> Depth:
    distance, confidence = np.where(reason, np.nan, distance), np.where(reason, 0, confidence)
    return Depth(distance.astype("f4"), confidence.astype("f4"), reason.astype(np.uint8))


def with_odds(factor: Any, confidence: Any) -> Any:
    """The confidence, with its odds multiplied. For arrays, and in kernels."""
    return factor * confidence / (1 + (factor - 1) * confidence)
