"""This package runs outside programs: it reads their problem files and their outputs."""
