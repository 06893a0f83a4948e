"""Who fetches which patient, and where idle ambulances wait."""
