"""The operators of `plus`, the default preset. Start with `archives` and `breeding`."""
