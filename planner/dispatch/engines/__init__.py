"""The link to unified-planning: its engines plan for us, and we plan as one of its engines."""
