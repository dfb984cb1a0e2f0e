"""Non-response adjustment, calibration and trimming, on arrays."""
