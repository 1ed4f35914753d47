"""Measuring accuracy and speed against known truth and plain baselines."""
