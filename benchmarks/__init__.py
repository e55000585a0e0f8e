"""Measurements in real time. `python -m benchmarks` runs them."""
