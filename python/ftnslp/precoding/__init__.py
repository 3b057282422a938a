"""The precoders. scheme.py is their interface, and catalogue.py their list."""
