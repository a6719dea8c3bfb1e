"""The DD-QAM paper's link, between radars that share a clock."""
