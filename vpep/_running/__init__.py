"""What stands around a loop, simulated or predicted: its door, its record and its warnings."""
