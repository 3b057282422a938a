"""The formats of frames on the air, with one file per version."""
