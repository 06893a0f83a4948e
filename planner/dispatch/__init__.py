"""Dispatch planning decides which ambulance fetches which patient, and where idle ambulances wait."""
