# A time-of-flight camera's own errors, for sra_ros.
format_version: 2
# The order of every list below.
frequencies_hz: [80000000.0, 16000000.0, 120000000.0]
# Amplitude over the true one.
gain: [0.95, 1.06, 0.99]
# Phase less the true one.
phase_offset_deg: [-2.8, 2.9, 1.5]
# Deviation of each real component in the dark.
noise_sigma: [2.1, 1.4, 2.4]
# Variance that each unit of amplitude adds.
shot_noise: 0.1
# Kinect v2 only: half turns for each count of a P0 table.
p0_scale: 3.0517578125e-05
# Periods of the wiggle in one turn of the phase.
wiggle_order: 6
# Phase error, times sin(order × phase).
wiggle_phase_sin_deg: [1.1, 2.0, 0.7]
# Distance less the true one.
range_offset_m: 0.04
# Width and height of the image that the patterns are for.
image_size: [4, 3]
# Phase error, times x, y, x^2, xy, y^2, x^3 and so on.
pattern_phase_deg:
  - [1.0, 2.0, 3.0, 4.0, 5.0]
  - []
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -7.0]
# Logarithm of the gain, times the same terms.
pattern_log_gain:
  - [0.1]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -0.2]
  - [1.0e-05]
