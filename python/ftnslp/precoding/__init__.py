"""The symbol-level precoder, its reference and its baseline."""
