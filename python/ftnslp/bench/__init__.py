"""Measurements of speed. Each compares things timed in the same run."""
