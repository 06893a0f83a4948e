"""Air ambulance staging (Tassone, Pond and Choudhury, 2020): which bases get a helicopter, and which a plane."""
