"""This package makes a study's folder enough to run the study again, on any machine."""
