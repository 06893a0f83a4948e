"""The p-median problem: the least total cost from demand points to their nearest posts."""
