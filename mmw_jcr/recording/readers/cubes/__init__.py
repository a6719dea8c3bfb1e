"""Samples that another program has already decoded into an array. The formats share all but the container."""
