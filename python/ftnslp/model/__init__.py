"""The link's settings and the paper's formulas."""
