"""The hypercube queueing model, which evaluates one choice of bases and districts."""
