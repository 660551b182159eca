"""This package holds CMBOA as published: the archives' update, and four breeding operators."""
