"""Roads, patients, fleet and step plans: plain typed data, no input or output."""
