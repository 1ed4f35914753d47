# Every parameter of the node, at its default, which suits a Kinect v2. See docs/parameters.md.
# `sra correct` and `sra inspect` read the same file, with --params-file.
# A path may start with ~. A relative one starts at the working directory, not at this file.

/**:  # any node name, in any namespace
  ros__parameters:

    # --- The camera ---

    # Two to five modulation frequencies in hertz, in the order of the raw frame.
    frequencies_hz: [80.0e+6, 16.0e+6, 120.0e+6]

    # Deviation of each real component in the dark: one number, or one for each frequency.
    noise_sigma: [2.0]

    # Variance that each unit of amplitude adds to the noise.
    shot_noise: 0.0

    # A file made by `sra calibrate`. Its noise replaces the two above while they are unchanged.
    calibration_path: ""

    # Amplitude of a white wall 1 m away on the axis. 0: a Kinect's, or else unknown.
    white_level: 0.0

    # 2 for a complex pair, 3 or more for that many phase steps. 0: tell it from the frame.
    samples_per_frequency: 0

    # For a camera whose phase falls with distance, or whose steps run backwards.
    invert_phase: false

    # A sample of this magnitude or more is saturated. 0: the largest that its type holds.
    saturation_level: 0.0

    # Metres by which the light sits right of the lens. Kinect v2 packets use their own offset.
    emitter_offset: 0.0

    # --- The correction ---

    # posterior helps in every room; paper is SRA with refitted peaks.
    method: posterior

    # Radial distances that are reported, in metres. A Kinect v2 resolves up to 18.7.
    min_range: 0.2
    max_range: 4.5

    # Pixels with a lower confidence are invalid. Higher: fewer wrong points, more holes.
    invalidation_threshold: 0.9

    # Misfit put down to the camera instead of multipath, as a share of the signal.
    epsilon: 0.05

    # Use nearby pixels to lower noise and to remove points in mid-air.
    use_neighbors: true

    # Find stray light, noise, motion and other cameras in each frame, and allow for them.
    remove_foreign_light: true

    # For scanning: remove the light that near surfaces throw on one another.
    remove_interreflections: false

    # The camera's roll, clockwise as seen from behind it. It tells where the floor is.
    camera_roll_deg: 0.0

    # --- The computer ---

    # A table made by `sra lut build`. Empty: build one on first use and cache it.
    lut_path: ""

    # Threads for each frame. More help only with idle cores, and most with large images.
    threads: 1

    # --- The outputs ---

    # 1, 2 or 4: average squares of this many pixels a side. 2 leaves a quarter of the pixels.
    binning: 1

    # Average each pixel over up to this many frames, while it stays the same. 1: off.
    average_frames: 1

    # Skip frames evenly, before any work, to stay at this many hertz. 0: no limit.
    max_rate: 0.0

    # Pixels across color/image. 960, 480 and 240 are the quickest. 0: the sensor's 1920.
    color_width: 960

    # Publish the body frame on /tf_static, with the optical frames under it.
    publish_tf: false

    # --- The robot, for `obstacles` and `clearing` ---

    # The robot's frame, whose origin is on the floor. Empty: base_footprint, or else base_link.
    base_frame: ""

    # The frame in which obstacles are remembered.
    odom_frame: odom

    # Metres above the ground from which a thing is an obstacle. As far below it is a drop.
    obstacle_min_height: 0.05

    # The steepest slope that counts as ground, in degrees.
    max_slope_deg: 10.0

    # Boxes in base_frame that are never marked: x from, to, y from, to, z from, to, for each.
    robot_body: []
