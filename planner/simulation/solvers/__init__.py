"""The event loop and the redeployment policies. They never read, write or print."""
