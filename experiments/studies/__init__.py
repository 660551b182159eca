"""This package reads what a study is made of, and does and stores its runs."""
