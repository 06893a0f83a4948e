"""The searches for bases and districts, and the simulation. They never read, write or print."""
