"""The methods that choose bases for aircraft. They never read, write or print."""
