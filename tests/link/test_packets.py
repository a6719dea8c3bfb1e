import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.errors import ConfigError
from mmw_jcr.link.packets import Inbox, PacketCodec
from mmw_jcr.link.shared_clock.framing import Framing

CODEC = PacketCodec(40, 8)


@given(st.binary(max_size=120), st.integers(0, 600), st.randoms(use_true_random=False))
def test_any_bytes_survive_as_many_errors_as_the_parity_allows(message, number, random):
    inbox, delivered = Inbox(), []
    for raw in map(bytearray, CODEC.encode(message, number)):
        places = random.sample(range(40), 6)
        for place in places:  # two errors and four erasures
            raw[place] ^= random.randrange(1, 256)
        packet = CODEC.decode(bytes(raw), places[:4])
        assert packet.corrected_bytes == 6
        delivered.append(inbox.add([packet]))
    assert delivered == [()] * (len(delivered) - 1) + [(message,)]


@given(
    st.binary(min_size=40, max_size=40), st.sets(st.integers(0, 39), max_size=12), st.sampled_from([0, 2, 8])
)
def test_noise_is_never_delivered(raw, erasures, parity):
    assert PacketCodec(40, parity).decode(raw, sorted(erasures)).damaged


def test_the_format_is_pinned():
    (raw,) = PacketCodec(16, 4).encode(b"hi", 7)
    assert raw.hex() == "a339b3a6f15c431e974a39da33f853be"


def test_a_message_with_a_packet_missing_is_not_delivered():
    first, second = (
        [CODEC.decode(raw) for raw in CODEC.encode(text * 70, n)] for n, text in enumerate((b"a", b"b"))
    )
    stream = [first[0], CODEC.decode(bytes(40)), first[2], *second[1:], *second]
    assert Inbox().add(stream) == (b"b" * 70,)


@given(st.integers(9, 40), st.integers(30, 200), st.binary(max_size=8), st.integers(0, 29))
def test_a_cycle_survives_a_missed_frame(width, frames, message, missed):
    framing = Framing([width] * frames, 8)
    values = framing.spread(framing.codec.encode(message))
    assert max(values) < 2**width
    values[missed] = None
    assert [packet.payload for packet in framing.collect(values)] == [message]


def test_padding_is_whitened():
    assert len(np.unique(list(CODEC.encode(b"")[0]))) > 30


def test_limits():
    with pytest.raises(ConfigError, match="takes 25 to 255 bytes"):
        PacketCodec(20, 16)
    with pytest.raises(ConfigError, match="at most 786432 bytes"):
        CODEC.encode(bytes(800_000))
