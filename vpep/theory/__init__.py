"""What the paper predicts of a run: chapters 4 to 10."""
