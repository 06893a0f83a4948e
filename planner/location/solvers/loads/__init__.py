"""p-median and set covering with a limit on the demand that each post serves."""
