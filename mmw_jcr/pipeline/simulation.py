"""A simulated radar whose active vehicle sends data."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from mmw_jcr.adc import Frame
from mmw_jcr.config import ChirpTable, Profile, Role
from mmw_jcr.config.arguments import check_role, check_type, check_whole
from mmw_jcr.link import Sender, link_for, link_kind
from mmw_jcr.link.checks import as_message
from mmw_jcr.sim import OtherSender, Scene, SimulatedRadar, load_scene
from mmw_jcr.sim.free_running import SentFrame, frame_start_s, listen, random_start


class SimulatedLink(SimulatedRadar):
    """Either end of any link in a simulated scene. Give both ends the same transmitter, scene and seed.

    The simulator gets only chirp tables, and only the sender's own frames say what was sent. On a link
    with no trigger wire the listener has its own ``profile``, and each run of the sender starts at a random time.

    Args:
        transmitter: The link's sender, from ``link_for(profile).sender()`` or ``Transmitter(plan)``.
        scene: The radars and targets; one that suits the profile if None.
        role: "active" for the sender's own echoes, or "passive" for what the listener hears.
        seed: Fixes the noise, so that the same seed gives the same bytes.
        frames: How many frames an iteration gives; it is endless if None.
        first_frame: The index of the first of them.
    """

    def __init__(
        self,
        transmitter: Sender,
        scene: Scene | None = None,
        *,
        role: Role = "active",
        seed: int = 0,
        frames: int | None = None,
        first_frame: int = 0,
    ) -> None:
        check_type("transmitter", transmitter, Sender, remedy="link_for(profile).sender() makes one")
        check_type("scene", scene, Scene, None, remedy="load_scene makes one")
        check_role(role)
        for name, value in (("seed", seed), ("frames", frames or 0), ("first_frame", first_frame)):
            check_whole(name, value)
        self.transmitter = transmitter
        self._others: dict[OtherSender, Sender] = {}
        profile, free = transmitter.profile, not link_kind(transmitter.profile).needs_trigger
        self._runs_freely = free and role == "passive"
        if self._runs_freely:
            profile = link_for(profile).listening_profile()
        if free and scene is None:
            scene = load_scene("two-kits")
        super().__init__(profile, scene, role=role, seed=seed, frames=frames, first_frame=first_frame)

    def frame(self, index: int, table: ChirpTable | None = None) -> Frame:
        """Frame ``index``. If ``table`` is given, those chirps are sent in place of the transmitter's."""
        if self._runs_freely:
            return listen(self.scene, self.profile, index, self._on_air(index, table), self.seed)
        emission = self.transmitter.emission(index, self.role)
        frame = self.render(
            index,
            emission.table if table is None else table,
            listening=emission.listening,
            profile_numbers=emission.profile_numbers,
            start=emission.start,
        )
        own = self.role == "active" and table is None
        return replace(frame, sent=self.transmitter.symbol(index)) if own else frame

    def _on_air(self, index: int, table: ChirpTable | None) -> Iterator[SentFrame]:
        """The frames of a free-running sender that may overlap the listener's frame ``index``."""
        check_whole("index", index)
        sender, period_s = self.transmitter.profile, self.transmitter.profile.frame_period_s
        from_s, to_s = (n * self.profile.frame_period_s for n in (index, index + 1))
        first, last = (
            int((2 * at_s - frame_start_s(self.scene, 0.0, at_s)) / period_s) for at_s in (from_s, to_s)
        )
        for number in range(max(first - 2, 0), last + 1):
            emission = self.transmitter.emission(number, "passive")
            late_s = random_start(self.seed, emission.start) * period_s
            start_s = frame_start_s(self.scene, late_s, number * period_s)
            yield SentFrame(sender, emission.table if table is None else table, start_s, number)

    def other_chirps(self, source: OtherSender, index: int) -> tuple[ChirpTable, Sequence[int], int]:
        """A second sender's frame ``index``, in which it repeats its message on the same link."""
        if source not in self._others:
            self._others[source] = link_for(self.profile).sender(source.message.encode())
            for earlier in range(max(index - link_for(self.profile).cycle_frames, 0), index):
                self._others[source].symbol(earlier)  # a sender fills a cycle only if it sees its start
        emission = self._others[source].emission(index, "passive")
        return emission.table, emission.profile_numbers, emission.start


def simulate_link(
    profile: Profile, message: bytes, scene: Scene | None = None, **settings: Any
) -> SimulatedLink:
    """One end of the profile's link, whichever it is, on which ``message`` is sent again and again.

    Args:
        profile: A profile with a ``[link]`` table.
        message: The bytes to send.
        scene: The radars and targets; one that suits the profile if None.
        **settings: ``role``, ``seed``, ``frames`` and ``first_frame``, as for ``SimulatedLink``.
    """
    return SimulatedLink(link_for(profile).sender(as_message(message)), scene, **settings)
