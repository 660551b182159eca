"""CMBOA as published: the update of the archives, and the four operators that breed."""
