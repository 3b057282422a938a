"""From blocks to a waveform and back: modulator, guard and pulse shaping."""
