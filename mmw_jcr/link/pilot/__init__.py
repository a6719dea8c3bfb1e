"""DD-QAM with pilots, as stock firmware can send it between separate crystals."""
