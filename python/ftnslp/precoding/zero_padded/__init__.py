"""The paper's scheme and look-ahead, and the search for the guard and the delay."""
