"""Simulation with no flowgraph: the closed loop, studies, and their plots."""
