"""Every number that the stages depend on, in their order.

Light is in a Kinect's counts: a white wall 1 m away returns 1,445, and a black one 15. What is
called measured comes from real Kinects. The rest is assumed, or follows from these.
"""

WHITE = 1445.0
"""Counts from a white wall 1 m away, on the axis. Measured."""
SATURATION = 4000.0
"""Counts. Measured."""
HUGE = 1e12
"""Counts that no camera gives, and whose square still fits a float32. More counts as saturated."""
KINECT_SIGMAS = (2.0, 5.0)
"""A `noise_sigma` within these is a Kinect's, in counts. Any other tells the camera's own unit."""
CAMERA_FLAWS = 0.01
"""Share of the signal by which a camera's pixels differ without noise."""

# --- estimate_disturbance ---
PAIRS = 16
"""Pairs of neighbouring pixels that are compared in each row."""
NOISE_ROWS, NOISE_BLUR = 16, 0.8
"""Rows that share a noise level, and the deviation of a blur that steadies those levels."""
ALIKE, UNLIKE = 0.85, 0.6
"""Correlations of neighbouring pixels. Light at 3.4 σ reaches the first. Noise averages zero."""
UNDECIDED, MOSTLY_ALIKE = 0.7, 0.8
"""A row's correlation if none of its pairs is lit, and the least if a few sound ones are."""
PATCH, PATCHES, MOST_SHIFT = 8, (8, 12), 3
"""A patch's side, their number, and how far they are slid. Steps are 1/212 of the image's side."""

# --- denoise ---
NOISE_ALLOWANCE = 1.5 * 16
"""Variances. A pixel less a pair's mean has 1.5, and χ² with six degrees is under 16 for 99 %."""
SIGNAL_ALLOWANCE = 2 * CAMERA_FLAWS
"""Share of the signal by which pixels of one surface may differ as well."""
BRIGHTER = 1.3
"""Factor by which a pixel may differ from its neighbours, and still take their distance."""
OVERLAP = 1.6
"""Factor on the variance after the second round, whose inputs share some of their noise."""

# --- fit_foreign_light ---
TILES = 48
"""Along the image's side. Foreign light is smooth on this scale."""
HALOS = (0.016, 0.04, 0.13)
"""Deviations of three blurs, as shares of the image's side. Together they make any halo."""
STREAK = (0.005, 0.3)
"""Deviations of a smear along the rows, down and across."""
USUAL_STRAY, MOST_STRAY = 0.006, 0.025
"""Share of all light in one shape. A Kinect has 2.4 % in its halo and even veil: measured."""
FALSE_IMAGE = 3.0
"""Factor by which a ghost or a streak may outshine its fit, because its shape is a guess."""
RETROREFLECTOR = 24_000.0
"""Counts that a saturated pixel is taken to hold, where a white surface would not saturate."""
NEAR_METRES, MOST_NEAR = (0.03, 0.27, 0.52), (100.0, 20.0, 20.0)
"""Distances from which a cover or haze returns light, and the most counts from each."""
NEAR_DEGREES = (1, 2, 2)
"""Of the polynomial across the image for each. Glare fades steeply from the side it comes from."""
MOST_OTHER = 4.0
"""Factor by which another camera's light may exceed what the phase steps show, which is half."""
COMMON = 0.1
"""Deviation of what all pixels share, as a share of their light: the room's mean multipath."""
ROUNDS, SWEEPS = 4, 50
"""Of the fit, and of its solver in each. After two, a strong cover's light is still half there."""
SETTLED = 0.04
"""Share of its range by which no weight moves in the fit's last round."""
ALIKE_TILES = 40
"""Tiles that count as one, because multipath is alike over about as many."""
LEAST_GAIN = 0.2
"""Fall in the logarithm of the misfit that multipath alone gives. Twice as much is believed."""
REMOVAL_ERROR = 0.1
"""Share of the removed light that counts as noise."""

# --- look_up ---
DARKEST = 0.13
"""σ / ‖v‖ above which a pixel is dark: the table's noisiest level ends here."""
INDOORS = 4.5
"""Metres. Farther surfaces are the less likely, or d and d + 9.37 m would be confused."""
FAR_WEIGHTS = (0.12, 0.025)
"""The least prior weight of a far surface, within `max_range` and beyond it."""
OTHERS_WEIGHT = 0.4
"""The prior weight of the candidates that a cell did not keep."""

# --- weigh_light, look_again ---
WRAP = 18.74
"""Metres after which a Kinect's phases repeat. A wall that much farther seems to be near."""
FAINTEST = 1.3 * WHITE / WRAP**2
"""Counts. A white wall at that distance returns less."""
HALF_LIT = 0.57
"""Tangent of the angle off the axis, 30°, at which a Kinect has half its light. Measured."""
BLACKER_THAN_BLACK = 3.0
"""Counts from 1 m, a fifth of black's. So weak a first return need not be a surface."""
DOMINANT = 0.9
"""Share of a pixel's light, above which it is one return."""
LATER = 0.2
"""Metres by which two surfaces differ, at the least."""

# --- find_planes, mend_floors, confirm ---
SURE, LIKELY = 0.9, 0.7
"""Confidences below which a pixel is doubtful, and no witness for a plane."""
PLANE_POINTS, MOST_PLANES, LEAST_PLANE = 32, 6, 0.03
"""Points along a side of the sample; the sides of a room; the least share of it for a plane."""
ON_PLANE = 0.04
"""Metres along the ray: under half of the error that counts as wrong, since the plane errs too."""
STEEPEST = 0.42
"""Cosine of 65°, the most that the camera is pitched or rolled against a floor."""
ODDS = 10.0
"""Factor by which a plane, or one more pixel of a line, raises the odds that a pixel is right."""
FLOOR_BAND = (-0.07, 0.03)
"""Metres along the ray, before and behind its plane, within which a pixel is floor."""
LONGEST_DIP, DEEPEST_DIP = 1.0, 0.08
"""Metres. Light that is later is told apart by the table, and a deeper place may be a drop."""
JUMP = 0.25
"""Share of the light by which it changes at the edge of a drop, at the least."""
WEAKEST_FLOOR = 0.08
"""Share of the light that is a floor's own, at the least, beside a reflection."""

# --- fill_in, confirm_lines, doubt_mid_air ---
SLOPE = (0.12, 0.08)
"""Metres, and a share of the distance, by which neighbouring nodes of one surface may differ."""
CLEAR_PAIRS = 2
"""Of the eight pairs around a thin thing that lie behind it. The edge of a surface has none."""
OFF_SURFACE = 0.03
"""Metres by which a pixel misses a surface, beyond its noise."""
