"""How people save tables, places, dates and settings, and how files are written safely."""
