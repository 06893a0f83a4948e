"""The result of the highway commands, its summary, its figures and its run folder."""
