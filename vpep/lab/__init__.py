"""What the notebooks experiment with: repeated trials, checks, figures and sliders."""
