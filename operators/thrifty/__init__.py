"""The operators of `thrifty`, the preset for slow functions. Start with `selection`."""
