"""The result of `stage`, its summary, its plan and its run folder."""
