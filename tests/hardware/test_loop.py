"""The one-board loop: with a wall 1 to 4 m away, a board reads its own symbols from the echo."""

from dataclasses import replace

from mmw_jcr.link import PilotLink
from mmw_jcr.link.pilot.plan import with_pilots
from mmw_jcr.pipeline.live_link import sending_radar
from mmw_jcr.pipeline.modulator_check import loop


def test_the_board_reads_its_own_phase_and_doppler_symbols(kit):
    link = PilotLink(replace(with_pilots(kit.profile, kit.firmware), trigger="software"))
    with sending_radar(link, kit.connection) as radar:
        done = loop(link, radar, lambda *progress: None)
    assert len(set(done.sent)) == min(link.plan.doppler_steps * len(link.points), 16) > 1
    assert not done.mirrored, "the shifter's sign is the other one: use --kit-shifter-sign"
    assert done.read == done.sent
    assert done.worst_error < 0.3, (
        "the points are far from where the shifter and the back-off should put them"
    )
