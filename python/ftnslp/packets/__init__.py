"""Packets: their protection, and their place in a frame."""
