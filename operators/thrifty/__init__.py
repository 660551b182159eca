"""This package holds `thrifty`, the preset for slow functions. Start with `selection`."""
