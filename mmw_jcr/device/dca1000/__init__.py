"""The DCA1000 capture card: commands, packets, the receiver process and frame assembly."""
