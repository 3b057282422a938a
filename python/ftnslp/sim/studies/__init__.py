"""Sweeps over link and channel settings, simulated at the symbol rate."""
