"""Send a message between two emulated kits with no wire between them: python examples/no_wire.py TEXT

For real kits, give send_between two mmw_jcr.Connection objects in place of the emulated ones.
"""

import sys

from mmw_jcr import FreeRunningPair, load_profile, load_scene, no_wire_link, send_between

link = no_wire_link(load_profile("awr1843-no-wire"))
with FreeRunningPair("awr1843boost", link.firmware, load_scene("two-kits")) as kits:
    done = send_between(link, kits.sender.connection, kits.listener.connection, sys.argv[1].encode())
print(f"{done.received!r} arrived, while the sender followed {len(done.tracks)} targets")
