"""The dispatch planners. They never read, write or print."""
