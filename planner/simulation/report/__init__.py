"""The result of `simulate`, its summary, its tables and its report page."""
