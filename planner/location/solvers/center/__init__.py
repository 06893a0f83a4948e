"""p-center and set covering: every demand point must be within a radius of a post."""
