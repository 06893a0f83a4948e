"""The one place that knows how people save files."""
