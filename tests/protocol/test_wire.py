from dataclasses import fields
from random import Random
from typing import get_args, get_origin, get_type_hints

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.addresses import NOBODY, AddressSet
from protocol.declaring import BUILT_IN, Message
from protocol.detector.discovery.messages import Gossip, Ring
from protocol.wire import Wire
from sim.engines.trace import unwrapped

KINDS = list(BUILT_IN.values())
encode, decode = Wire().encode, Wire().decode

PRIMITIVES = {
    int: st.integers(-(2**64), 2**64),
    float: st.floats(allow_nan=False),
    bool: st.booleans(),
    str: st.text(),
    bytes: st.binary(),
    AddressSet: st.one_of(
        st.lists(st.integers(0, 2**32 - 1), max_size=40),
        st.builds(range, st.integers(0, 100), st.integers(0, 90_000), st.integers(1, 9)),
    ).map(AddressSet),
    Message: st.deferred(
        lambda: messages.filter(lambda inner: len(unwrapped(inner)) < 16)
    ),  # the wire's limit
}


def values_of(hint):
    if hint in PRIMITIVES:
        return PRIMITIVES[hint]
    if type(None) in get_args(hint):
        return st.none() | values_of(get_args(hint)[0])
    if get_origin(hint) is tuple and Ellipsis not in get_args(hint):
        return st.tuples(*map(values_of, get_args(hint)))
    if get_origin(hint) is tuple:
        return st.lists(values_of(get_args(hint)[0]), max_size=3).map(tuple)
    hints = get_type_hints(hint)
    return st.builds(hint, *(values_of(hints[field.name]) for field in fields(hint) if field.compare))


messages = st.one_of([values_of(kind) for kind in KINDS])


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data())
def test_decoding_undoes_encoding(kind, data):
    message = data.draw(values_of(kind))
    assert decode(encode(message)) == message


@given(messages)
def test_cut_or_padded_bytes_are_refused(message):
    with pytest.raises(ValueError, match="ends early"):
        decode(encode(message)[:-1])
    with pytest.raises(ValueError, match="left over"):
        decode(encode(message) + b"\0")


def test_the_layout_is_as_documented():
    gossip = Gossip(step=2, rings=(Ring(1, AddressSet([5, 300]), NOBODY),), last=True)
    assert encode(gossip).hex(" ") == "00 02 01 01 02 05 a7 02 00 01 00 00"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (bytes.fromhex("0603dc775a00"), "a set of addresses is damaged"),
        (bytes([11, 0, 0]) * 20_000, "nested too deeply"),  # frames within frames
        (bytes([12, 0, 0]) + b"\xff" * 60_000 + b"\x01", "a length of 1000000000000000000 is not credible"),
        (bytes([14, 0, 0, 0, 0x81, 0]), "ends early"),  # a negative length
        # An address of 35 bits.
        (bytes([0, 1, 1, 1, 1, 0xFF, 0xFF, 0xFF, 0xFF, 0x7F, 0, 0, 0, 0]), "a set of addresses is damaged"),
    ],
    ids=range(5),
)
def test_hostile_bytes_are_refused(data, cause):
    with pytest.raises(ValueError, match=cause):
        decode(data)


@given(messages, st.randoms(use_true_random=False))
def test_mutated_and_random_bytes_give_a_message_or_a_value_error(message, rng):
    whole, rng = encode(message), Random(rng.random())
    for _ in range(100):
        data = bytearray(whole if rng.random() < 0.8 else whole[:1] + rng.randbytes(rng.randrange(40)))
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(min(len(data) + 1, 200))
            data[place : place + rng.randrange(3)] = rng.choice([b"", b"\0", b"\xff" * 5, rng.randbytes(1)])
        try:
            found = decode(bytes(data))
        except ValueError:
            continue
        assert encode(decode(encode(found))) == encode(found)
