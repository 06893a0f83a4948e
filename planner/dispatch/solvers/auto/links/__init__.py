"""Routes as chains of patients, for one seat and any hospital, with each hospital folded into a link."""
