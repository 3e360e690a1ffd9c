"""What a series and a study of failures share: the same agents meet one change after another."""
