"""`Store` keeps a run in its files. Start with store.py."""
