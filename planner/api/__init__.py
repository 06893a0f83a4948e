"""Keeps the import path that users have in their up.ini. The public functions are in `planner` itself."""
