"""What a Kinect v2's colour camera would send from a simulated room: mottled, painted faces."""

import io

import numpy as np
from PIL import Image, ImageOps

from sra_ros.sensors.kinect2.color import KINECT2_COLOR_CAMERA
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA, Camera
from sra_ros.sensors.lenses.mounting import color_pose, mount_color
from sra_ros.sim.geometry import build_world
from sra_ros.sim.render import direct_light
from sra_ros.sim.scenes import Scene

_PAINTS = np.array(
    [
        (200, 190, 170),
        (210, 80, 70),
        (80, 130, 210),
        (90, 180, 100),
        (230, 190, 70),
        (170, 110, 200),
    ]
)
_PATCH_METRES = 0.15  # gives a mapping tool corners to follow
_LIGHT = np.array([-0.3, -0.8, -0.5])


class SimulatedColor:
    """Beside the depth camera `kinect2_camera(width)`, and as much smaller than a real one."""

    def __init__(self, width: int) -> None:
        full, scale = KINECT2_COLOR_CAMERA, min(width / KINECT2_CAMERA.width, 1)
        axes, self._centre = color_pose(full)
        size = round(full.width * scale), round(full.height * scale)
        self.camera: Camera = mount_color(full.resized(*size), axes, *self._centre[:2])
        # Half the size is still finer than the depth, and four times as quick to trace.
        self._rays = full.resized(size[0] // 2, size[1] // 2).rays() @ axes.T

    def jpeg(self, scene: Scene) -> bytes:
        world, rays = build_world(scene, (0.0, 0.0, 0.0)), self._rays.reshape(-1, 3)
        for part in (world.boxes, world.faces):
            part["centre"] -= self._centre
        seen = direct_light(world, rays)
        faces = world.faces
        offsets = rays * seen.distance[:, None] - faces["centre"][seen.face]
        row, column = (
            np.einsum("nk,nk->n", offsets, faces[axis][seen.face]) // _PATCH_METRES
            for axis in ("along", "across")
        )
        mottle = 0.65 + 0.35 * (np.sin(row * 12.9 + column * 78.2) * 437.5 % 1)
        paints = _PAINTS[np.arange(len(faces)) // 6 % len(_PAINTS)]
        lit = paints * (0.75 + 0.25 * faces["normal"] @ _LIGHT)[:, None]
        rgb = (lit[seen.face] * mottle[:, None]).astype(np.uint8).reshape(self._rays.shape)
        image = Image.fromarray(rgb).resize((self.camera.width, self.camera.height))
        file = io.BytesIO()
        ImageOps.mirror(image).save(file, "jpeg", quality=90, subsampling="4:2:2")
        return file.getvalue()
