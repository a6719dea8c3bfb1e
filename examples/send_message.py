"""Send a message from one simulated car to another: python examples/send_message.py TEXT"""

import sys

import mmw_jcr

profile = mmw_jcr.load_profile("paper")
transmitter = mmw_jcr.Transmitter(mmw_jcr.LinkPlan(profile))
cycles = transmitter.send(sys.argv[1].encode())

scene, frames = mmw_jcr.load_scene("paper"), cycles * profile.beacon_period
with mmw_jcr.SimulatedLink(transmitter, scene, role="passive", frames=frames) as listener:
    for result in mmw_jcr.process(listener):
        for message in result.link.messages:
            print(f"{message.decode()!r} from {result.link.direct.range_m:.1f} m away")
