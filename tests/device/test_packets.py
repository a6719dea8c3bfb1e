import json

import dpkt
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.adc import unpack
from mmw_jcr.config import load_profile
from mmw_jcr.device.dca1000 import packets
from mmw_jcr.device.dca1000.assembler import Assembler
from mmw_jcr.device.dca1000.packets import CardCommand, Status, choose_delay_us, parse_reply, request
from mmw_jcr.device.dca1000.ring import Counter, Ring
from mmw_jcr.errors import ConfigError


def test_requests_are_tis_bytes():
    assert request(CardCommand.START_RECORD).hex(" ") == "5a a5 05 00 00 00 aa ee"
    modes = request(CardCommand.SET_MODES, packets.modes_payload(2, 16))
    assert modes.hex(" ") == "5a a5 03 00 06 00 01 02 01 02 03 1e aa ee"
    assert packets.modes_payload(4, 12).hex(" ") == "01 01 01 02 01 1e"
    delay = request(CardCommand.SET_PACKETS, packets.packets_payload(25))
    assert delay.hex(" ") == "5a a5 0b 00 06 00 be 05 35 0c 00 00 aa ee"


def test_status_is_little_endian():
    assert parse_reply(bytes.fromhex("5aa50a000001aaee")) == (CardCommand.STATUS, Status.RECORD_COMPLETED)
    assert packets.fpga_version(0x0482) == (2, 9, False)
    assert packets.fpga_version(0x4402) == (2, 8, True)


@given(st.binary(max_size=12))
def test_only_eight_framed_bytes_are_a_reply(middle):
    assert (parse_reply(b"\x5a\xa5" + middle + b"\xaa\xee") is not None) == (len(middle) == 4)
    assert parse_reply(b"\0" + middle) is None


@pytest.mark.parametrize(("rate", "delay_us"), [(1e6, 50), (31e6, 25), (52e6, 10), (68e6, 5), (85e6, 5)])
def test_the_delay_follows_the_rate(rate, delay_us, caplog):
    assert choose_delay_us(rate) == delay_us
    assert ("little to spare" in caplog.text) == (rate > 70e6)


@pytest.mark.parametrize(("rate", "asked", "message"), [(86e6, None, "frame period"), (40e6, 25, "shorten")])
def test_a_rate_that_cannot_fit_is_refused(rate, asked, message):
    with pytest.raises(ConfigError, match=message):
        choose_delay_us(rate, asked)


def datagrams(path, port):
    with path.open("rb") as file:
        udps = [dpkt.ethernet.Ethernet(raw).data.data for _, raw in dpkt.pcap.Reader(file)]
    return [udp.data[: udp.ulen - 8] for udp in udps if isinstance(udp, dpkt.udp.UDP) and udp.dport == port]


def test_a_real_cards_replies(shared):
    folder = shared / "field-data/captures/iwr1843-sdk-pcap"
    replies = [parse_reply(one) for one in datagrams(folder / "command_replies.pcap", 4096)]
    assert replies == [*((code, 0) for code in (1, 2, 5, 6, 11, 3, 4, 9, 10)), (14, 0x0402)]
    assert packets.fpga_version(replies[-1][1]) == (2, 8, False)
    during = [parse_reply(one) for one in datagrams(folder / "one_frame.pcap", 4096)]
    assert (CardCommand.STATUS, Status.RECORD_COMPLETED) in during


def test_a_real_cards_packets_give_the_stated_samples(shared):
    folder = shared / "field-data/captures/iwr1843-sdk-pcap"
    expected, profile = json.loads((folder / "expected.json").read_text()), load_profile(folder / "radar.cfg")
    ring = Ring([profile.frame_bytes], 0)
    assembler = Assembler(ring, [profile.frame_period_s])
    assembler.begin()
    for datagram in datagrams(folder / "one_frame.pcap", 4098):
        assembler.feed(memoryview(datagram))
    frame, _ = ring.peek(0)
    assert ring.counters[Counter.PUBLISHED] == 1 and frame.complete and len(frame.data) == 16384
    samples = unpack(frame.data, profile).reshape(-1)
    stated = (
        dict(enumerate(expected["first_samples_iq"]))
        | expected["stated_by_source"]["complex_samples_by_index"]
    )
    assert [samples[int(place)] for place in stated] == [complex(*pair) for pair in stated.values()]
