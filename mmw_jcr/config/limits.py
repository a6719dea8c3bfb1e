"""The largest inputs that are accepted. Each is far above real use, and keeps memory under 1 GB."""

MAX_CONFIG_BYTES = 2 * 2**20
MAX_CONFIG_ITEMS = 100_000  # lines and commas; each can cost a kilobyte once parsed
MAX_LOG_BYTES = 32 * 2**20  # mmWave Studio's log grows with every capture
MAX_LUA_TOKENS = 200_000
MAX_LUA_DEPTH = 50  # of blocks and brackets
MAX_LUA_STEPS = 200_000  # statements and operations that are followed
MAX_LUA_TURNS = 1024  # of one loop; what later turns assign is unknown
MAX_LUA_TEXT = 1000  # characters of a joined string
MAX_FRAME_BYTES = 64 * 2**20
MAX_CHIRPS = 2**17  # in a frame; a chip holds 512 chirps in 255 loops
MAX_PATTERN = 2**12  # chirps in a loop
MAX_SAMPLES = 2**16  # in a chirp
MAX_SUBFRAMES = 64
MAX_ANTENNAS = 64  # TX, and RX, of a board
MAX_POINTS = 10_000  # in one frame of the demo's point cloud
MAX_BOARD_TRACKS = 250  # in one such frame; TI's tracker has no more ids
MAX_TLVS = 64  # in one packet of a point cloud
MAX_PACKET_BYTES = 4 * 2**20  # of such a packet
