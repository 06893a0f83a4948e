"""Chooses bases for air ambulances (Tassone, Pond and Choudhury, 2020)."""
