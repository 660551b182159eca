"""Models of the outputs, from all readings: for `thrifty`, and for noisy problems."""
