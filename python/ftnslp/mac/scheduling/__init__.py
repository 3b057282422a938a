"""Schedulers: they decide whom each frame serves, and with which channel estimate."""
