"""The result of `locate`, its summary, its figures and its run folder."""
