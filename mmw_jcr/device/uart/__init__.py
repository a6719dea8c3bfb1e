"""A board's serial ports, its command line and its replies."""
