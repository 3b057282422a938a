"""Frames over the air: building them, finding them, and measuring the channel by them."""
