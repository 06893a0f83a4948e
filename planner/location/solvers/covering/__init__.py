"""MCLP, MEXCLP and the double standard model, which value a point by the vehicles within reach of it."""
