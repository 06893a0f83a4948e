"""The route search for tasks whose rules keep it from folding each hospital into a link between two patients."""
