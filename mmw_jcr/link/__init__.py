"""DD-QAM."""
