"""Facts about TI's streams that both the live drivers and the readers of files need."""

PAYLOAD_BYTES = 1456  # of a full DCA1000 packet
DATA_PORT = 4098  # to which a DCA1000 sends them, as it leaves the factory
POINT_CLOUD_MAGIC = bytes.fromhex("0201040306050807")  # begins each packet on a demo's data port
