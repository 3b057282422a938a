"""The precoders. scheme.py is their interface, and registry.py their list."""
