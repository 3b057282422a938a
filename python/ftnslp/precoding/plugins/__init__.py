"""Users' classes: their protocol, finding them, and checking what they return."""
