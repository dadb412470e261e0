"""What the book adds to the paper: chapters 11 to 19, and AMP to compare with."""
