"""Results, summaries, run folders and pictures."""
