"""Fits a scenario to a service's own dispatch log, and checks it on a part of the log that the fit has not seen."""
