"""What our blocks need to work around GNU Radio's Python bindings."""
