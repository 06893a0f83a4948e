"""The result of `plan`, its summary and its run folder."""
