import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fluidrig.link.frames import MAX_LINE, Decoder, Frame, decode, encode, encode_json

seeded = settings(derandomize=True, deadline=None)
PAYLOADS = st.lists(
    st.none() | st.integers(-(2**62), 2**62) | st.text(max_size=8, alphabet='aµ*\n\x03"\\'), max_size=12
)


def test_the_checksum_is_the_standard_crc_32():
    assert decode(b"123456789*CBF43926") is None  # the right check value, but no verb
    assert encode(123456789, "") == b"123456789*CBF43926\n"


@seeded
@given(st.lists(PAYLOADS, max_size=5), st.integers(1, 50))
def test_frames_survive_any_chunking(payloads, size):
    data = b"".join(encode_json(number, "update", payload) for number, payload in enumerate(payloads))
    assert set(data) <= {10, *range(32, 127)}
    decoder = Decoder()
    frames = [frame for start in range(0, len(data), size) for frame in decoder.feed(data[start : start + size])]
    assert [frame.payload() for frame in frames] == payloads


@seeded
@given(PAYLOADS, st.data())
def test_a_damaged_line_is_never_other_data_and_the_next_is_heard(payload, data):
    line, good = encode_json(7, "update", payload), encode(8, "reply", "1")
    start = data.draw(st.integers(0, len(line) - 2))
    damaged = line[:start] + data.draw(st.binary(max_size=4)) + line[start + data.draw(st.integers(0, 4)) : -1] + b"\n"
    frames = Decoder().feed(damaged + good)
    assert frames in ([Frame(8, "reply", "1")], [decode(line[:-1]), Frame(8, "reply", "1")])


def test_an_endless_line_takes_bounded_memory():
    decoder = Decoder()
    for _ in range(200):
        assert decoder.feed(b"7" * 65_536) == []
    assert len(decoder._partial) <= MAX_LINE + 1
    assert decoder.feed(b"\n" + encode(1, "reply", "2")) == [Frame(1, "reply", "2")]
    assert decoder.damaged == 1


def test_lines_past_the_limits_are_refused_even_with_a_good_checksum():
    assert Decoder().feed(encode(1, "reply", "1" * MAX_LINE)) == []
    with pytest.raises(ValueError, match="nested"):
        Frame(1, "reply", "[" * 900 + "]" * 900).payload()
