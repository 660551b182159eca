"""This package models the outputs from all readings, for `thrifty` and for noisy problems."""
