"""The location models and their methods. They never read, write or print."""
