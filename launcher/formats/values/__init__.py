"""What the words and numbers in a file mean, whichever format holds them."""
