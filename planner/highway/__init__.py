"""Highway bases and districts with the hypercube queueing model (Iannoni, Morabito and Saydam)."""
