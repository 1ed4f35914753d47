# A time-of-flight camera's own errors, for sra_ros.
format_version: 1
# The order of every list below.
frequencies_hz: [80000000.0, 16000000.0, 120000000.0]
# Amplitude over the true one.
gain: [0.94998, 1.06004, 0.99303]
# Phase less the true one.
phase_offset_deg: [-2.095, 2.975, 1.0]
# Deviation of each real component in the dark.
noise_sigma: [2.0949, 1.4367, 2.3873]
# Variance that each unit of amplitude adds.
shot_noise: 0.020033
# Kinect v2 only: half turns for each count of a P0 table.
p0_scale: 3.1e-05
# Periods of the wiggle in one turn of the phase.
wiggle_order: 6
# Phase error, times cos(order × phase).
wiggle_phase_cos_deg: [-0.03, -0.12, -0.031]
# Phase error, times sin(order × phase).
wiggle_phase_sin_deg: [0.998, 2.104, 0.53]
# Relative amplitude error, times cos(order × phase).
wiggle_gain_cos: [-2.0e-05, 4.0e-05, -1.0e-05]
# Relative amplitude error, times sin(order × phase).
wiggle_gain_sin: [2.0e-05, 1.0e-05, 2.0e-05]
