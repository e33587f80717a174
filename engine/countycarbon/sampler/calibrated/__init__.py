"""The sampler of the calibrated model."""
