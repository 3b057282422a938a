"""Physical channels, and the taps that a link sees through them."""
