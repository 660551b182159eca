"""What a study is made of, and doing its runs."""
