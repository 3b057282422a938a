"""Long blocks behind a cyclic prefix: the FFT solver and the peak limit."""
