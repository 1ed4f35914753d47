# Every parameter of release 0.1, as a user might have stored it. Never edit: later releases
# must go on reading this file. Add another for a release that brings new parameters.
/**:
  ros__parameters:
    use_sim_time: false
    frequencies_hz: [16e6, 80000000, 1.2e+8]
    method: paper
    lut_path: /data/kinect.lut
    epsilon: 0.04
    invalidation_threshold: 0.8
    noise_sigma: [1, 0.8, 1.6]
    shot_noise: 0.01
    min_range: 0.3
    max_range: 5
    use_neighbors: false
    threads: 2
    samples_per_frequency: 4
    invert_phase: true
    saturation_level: 4095
    emitter_offset: -0.02
    calibration_path: /data/camera.yaml
