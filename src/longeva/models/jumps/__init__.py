"""Pandemics, trend changes and the jump-diffusion, with their calibration."""
