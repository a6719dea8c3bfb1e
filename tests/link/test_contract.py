"""What every link in the table must do, and the lines that the docs give for using one."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mmw_jcr import Body, DataError, Pipeline, Scene, Settings, SimulatedLink, load_profile, unpack
from mmw_jcr.config import LinkSettings
from mmw_jcr.config.link_settings import PilotSettings, Reference
from mmw_jcr.link import LINKS, DataRemover, Listener, Sender, link_for, link_report

MESSAGE = b"\x00\xffabc"
SMALL = replace(load_profile("paper"), samples=128, sample_rate_hz=2.5e6, rx=(0, 1, 2, 3), beacon_period=16)
SHORT_PACKETS = LinkSettings(reference="pilot", parity_bytes=2, pilot=PilotSettings(payload_bytes=3))
PROFILES = {
    "antenna": replace(SMALL, link=LinkSettings(parity_bytes=4)),
    "frame": replace(SMALL, link=LinkSettings(reference="frame", parity_bytes=4)),
    "pilot": replace(load_profile("awr1843-link"), link=SHORT_PACKETS),
}
SCENE = Scene(vehicles=(Body(position_m=(-1, 4), radar="passive", facing_deg=180),))


def test_every_reference_has_a_link_and_is_tested():
    assert (
        set(LINKS) == set(Reference.__args__) == {*PROFILES, "burst"}
    )  # test_burst.py has the contract of a link with no map


@pytest.fixture(scope="module", params=PROFILES)
def link(request):
    return link_for(PROFILES[request.param])


def frames_of(link, role):
    sender = link.sender()
    assert sender.send(MESSAGE) == link.cycles_for(MESSAGE)
    return list(SimulatedLink(sender, SCENE, role=role, frames=link.frames_for(MESSAGE)))


@pytest.fixture(scope="module")
def heard(link):
    frames = frames_of(link, "passive")
    assert all(frame.sent is None for frame in frames)
    return [unpack(frame.data, link.profile) for frame in frames]


def test_its_parts_follow_the_protocols(link):
    assert isinstance(link.sender(), Sender)
    assert isinstance(link.listener(), Listener)
    assert isinstance(link.data_remover(), DataRemover)
    assert np.mean(np.abs(link.points) ** 2) == pytest.approx(1)
    assert link_report(link.profile).figures["bits_per_second"] > 0


@pytest.mark.parametrize("scale", [1, 1e-10, 1e5])
def test_a_message_arrives_once_at_any_scale_and_frame_count(link, heard, scale):
    listener = link.listener()
    assert listener.last_map() is None
    receptions = [listener.receive(cube * scale, index) for index, cube in enumerate(heard, 1007)]
    assert [message for one in receptions for message in one.messages] == [MESSAGE]
    assert receptions[-1].range_observable == link.shares_clock
    assert receptions[-1].direct.azimuth_rad == pytest.approx(-np.arctan(1 / 4), abs=0.03)
    assert listener.last_map().power.ndim == 2


def test_the_pipeline_reads_cubes_from_one_reused_array(link, heard):
    pipeline, buffer, messages = Pipeline(link.profile, "passive"), np.empty_like(heard[0]), []
    for cube in heard:
        buffer[...] = cube
        messages += pipeline(buffer).link.messages
    assert messages == [MESSAGE]


def test_silence_gives_no_lock(link):
    listener, silence = link.listener(), np.zeros(link.profile.shape, dtype=np.complex64)
    assert not any(listener.receive(silence, index).locked for index in range(4))


def test_the_sender_senses_through_its_own_data(link):
    pipeline = Pipeline(link.profile, settings=Settings(objects="points"))
    results = [pipeline(frame) for frame in frames_of(link, "active")[:16]]
    assert len({result.symbol for result in results if result.symbol}) > 2
    for result in results:
        strongest = max(result.detections, key=lambda one: one.snr_db)
        assert (strongest.range_m, strongest.velocity_mps) == pytest.approx((17**0.5, 0), abs=0.1)


def test_a_queued_message_goes_between_repeats_of_another(link):
    sender, listener, messages = link.sender(repeat=b"r"), link.listener(), []
    for frame in SimulatedLink(sender, SCENE, role="passive", frames=3 * link.cycle_frames):
        if frame.index == link.cycle_frames // 2:
            sender.send(b"q")
        messages += listener.receive(unpack(frame.data, link.profile), frame.index).messages
    assert messages == [b"r", b"q", b"r"]


@pytest.mark.slow
@pytest.mark.parametrize(("page", "reference"), [("modem", "antenna"), ("modem", "pilot"), ("link", "pilot")])
def test_the_lines_in_the_docs_carry_a_message(capsys, monkeypatch, page, reference):
    monkeypatch.setattr("mmw_jcr.load_profile", lambda name: PROFILES[reference])  # with short packets
    text = (Path(__file__).parents[2] / "docs" / f"{page}.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    exec(code, {})
    assert capsys.readouterr().out == "b'Hello'\n"


@pytest.mark.parametrize(("wild", "words"), [(np.nan, "NaN"), (np.inf, "infinite"), (1e30, "scale the cube")])
def test_one_wild_sample_in_any_rx_is_refused(link, wild, words):
    profile = link.listening_profile()
    cube = np.ones(profile.shape, dtype=np.complex64)
    cube[5, -1, 40] = wild
    with pytest.raises(DataError, match=words):
        link.listener().receive(cube, 0)
