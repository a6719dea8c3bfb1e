"""Range-Doppler maps, CFAR, peaks and angles."""
