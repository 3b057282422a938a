"""Packets: their protection, and their place in a frame. The code is gr-fec's."""
