"""Run folders, scenes, the replay page and figures."""
