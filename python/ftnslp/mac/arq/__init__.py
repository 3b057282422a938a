"""Automatic repeat request (ARQ): selective repeat of files and records."""
