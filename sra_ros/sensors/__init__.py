"""Raw bytes → complex measurement, calibration and camera geometry."""
