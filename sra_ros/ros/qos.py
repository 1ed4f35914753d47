"""The qualities of service that the package offers."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy


def profile(depth: int, *, reliable: bool = True, latched: bool = False) -> QoSProfile:
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


# Reliable, because rviz2 subscribes so. Keeping only the last few never blocks the publisher.
STREAM = profile(3)
LATCHED = profile(1, latched=True)
