"""Link adaptation: who is served in a frame, with which MCS, and with what share of the power."""
