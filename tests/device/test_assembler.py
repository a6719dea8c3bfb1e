import random
import struct
import weakref

from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.adc import Frame
from mmw_jcr.config import Symbol
from mmw_jcr.device.dca1000 import assembler as module
from mmw_jcr.device.dca1000.assembler import Assembler
from mmw_jcr.device.dca1000.receiver_process import Stamps
from mmw_jcr.device.dca1000.ring import Counter, Ring


def packet(offset, payload):
    return memoryview(struct.pack("<I", 1) + offset.to_bytes(6, "little") + payload)


def cut(stream, size=1456):
    return [packet(start, stream[start : start + size]) for start in range(0, len(stream), size)]


def noise(size, seed=0):
    return random.Random(seed).randbytes(size).replace(b"\0", b"\1")


class Bench:
    """An assembler on the smallest ring, and a copy of each frame that it publishes."""

    def __init__(self, *sizes, frames=None):
        self.ring, self.frames = Ring(sizes, 0), []
        self.assembler = Assembler(self.ring, [0.1] * len(sizes), make_room=lambda position: self.collect())
        self.assembler.begin(frames)

    def collect(self):
        for index in range(len(self.frames), self.ring.counters[Counter.PUBLISHED]):
            frame, _ = self.ring.peek(index)
            assert self.ring.holds(index)
            self.frames.append((bytes(frame.data), frame.lost_bytes, frame.subframe, frame.time_s))
        return b"".join(data for data, *_ in self.frames)

    def feed(self, packets, finish=True):
        for one in packets:
            self.assembler.feed(one)
        if finish:
            self.assembler.finish(pad=True)
        return self.collect()

    @property
    def lost(self):
        return [lost for _, lost, *_ in self.frames]


@given(
    sizes=st.lists(st.integers(64, 40_000), min_size=1, max_size=3),
    payload=st.sampled_from([1024, 1456, 1462]),
    seed=st.integers(0, 99),
)
def test_any_mix_of_loss_reordering_and_duplicates(sizes, payload, seed):
    chance, stream = random.Random(seed), noise(sum(sizes) * 9, seed)
    packets, expected, arrivals = cut(stream, payload), bytearray(stream), []
    for n, one in enumerate(packets):
        if chance.random() < 0.1 and n < len(packets) - 1:
            expected[n * payload : (n + 1) * payload] = bytes(payload)
        else:
            arrivals += [(n + chance.choice([0, 0, 0, 1.5, 20]), one)] * chance.choice([1, 1, 1, 2])
    bench = Bench(*sizes)
    assert bench.feed(one for _, one in sorted(arrivals, key=lambda item: item[0])) == expected
    assert bench.lost == [data.count(0) for data, *_ in bench.frames]
    assert [(len(data), subframe) for data, _, subframe, _ in bench.frames] == [
        (size, n) for n, size in enumerate(sizes)
    ] * 9


def test_frames_are_cut_by_byte_count_and_published_as_soon_as_they_are_whole():
    stream, bench = noise(10_000), Bench(5000)
    assert bench.feed(cut(stream)[:3], finish=False) == b""
    assert bench.feed(cut(stream)[3:4], finish=False) == stream[:5000]
    assert bench.feed(cut(stream)[4:], finish=False) == stream
    assert [time_s for *_, time_s in bench.frames] == [0.0, 0.1]


def test_a_gap_longer_than_the_ring_leaves_no_old_bytes():
    stream, bench = noise(1456 * 2000), Bench(14_560)
    assert bench.ring.size < 1456 * 1000
    packets = cut(stream)
    assert (
        bench.feed(packets[:500] + packets[1500:]) == stream[:728_000] + bytes(1_456_000) + stream[2_184_000:]
    )
    assert bench.lost == [0] * 50 + [14_560] * 100 + [0] * 50


def test_a_restarted_byte_count_begins_a_new_frame():
    first, second, bench = noise(250_000), noise(200_000, 1), Bench(100_000)
    assert bench.feed(cut(first) + cut(second)) == first + bytes(50_000) + second
    assert bench.lost == [0, 0, 50_000, 0, 0]
    assert bench.ring.counters[Counter.RESTARTS] == 1


def test_strays_and_leftovers_are_not_believed():
    stream, bench = noise(300_000), Bench(100_000)
    packets = cut(stream)
    leftovers = [packet(2**40 + 1456 * n, b"x" * 1456) for n in range(20)]
    strays = [packets[0], packet(5_000_000, b"y" * 1456), memoryview(b"short")]
    assert bench.feed(leftovers + packets[:150] + strays + packets[150:]) == stream
    assert bench.ring.counters[Counter.DISCARDED_PACKETS] == 23


def test_the_byte_count_has_48_bits():
    bench = Bench(1456)
    bench.assembler._base = -(2**32) + 1456  # as if 4 GiB had gone before
    bench.feed([packet(2**32 - 1456, b"a" * 1456), packet(2**32, b"b" * 1456)])
    assert bench.collect() == b"a" * 1456 + b"b" * 1456


def test_frames_stay_aligned_when_the_byte_count_wraps():
    bench, stream, before = Bench(5000), noise(50_000), 2**48 - 7000
    bench.assembler._base = -before
    bench.feed(packet((before + at) % 2**48, stream[at : at + 1456]) for at in range(0, 50_000, 1456))
    assert bench.collect() == stream and not bench.ring.counters[Counter.RESTARTS]


def test_symbols_are_kept_only_for_frames_that_the_ring_holds():
    stamps, symbols = Stamps(slots=4), []
    for index in range(100):
        for doppler in (0, 1):  # the first is replaced before any frame has it
            stamps.add(index, symbol := Symbol(index, doppler))
            symbols.append(weakref.ref(symbol))
    assert sum(one() is not None for one in symbols) <= 5
    for index in range(95, 100):
        assert stamps.apply(Frame(index, 0.0, b"")).sent == Symbol(index, 1)


def test_a_damaged_frame_is_not_held_back_once_the_line_is_quiet(monkeypatch):
    bench, packets = Bench(14_560), cut(noise(14_560))
    monkeypatch.setattr(module, "_PATIENCE_S", 1e9)
    bench.feed(packets[:3] + packets[4:], finish=False)
    bench.assembler.idle()
    assert not bench.collect()
    monkeypatch.setattr(module, "_PATIENCE_S", -1)
    bench.assembler.idle()
    assert bench.collect() and bench.lost == [1456]


def test_a_run_stops_at_its_limit_and_the_next_starts_afresh():
    first, second, bench = noise(500_000), noise(5000, 1), Bench(5000, frames=2)
    assert bench.feed(cut(first)) == first[:10_000]
    bench.assembler.begin()
    bench.feed(cut(first)[:2], finish=False)
    bench.assembler.finish(pad=False)
    bench.assembler.begin()
    assert bench.feed(cut(second)) == first[:10_000] + second
    assert bench.ring.counters[Counter.DISCARDED_PACKETS] == 0
