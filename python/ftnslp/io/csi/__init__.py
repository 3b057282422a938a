"""Channel files, in the layouts of many programs. reader.py is the way in."""
