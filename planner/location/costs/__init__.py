"""The costs between sites and points, which are worked out only where a solver asks for them."""
