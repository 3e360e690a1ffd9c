"""Flow control: the paper's programs. Its fast ones are those of positive_lp."""
