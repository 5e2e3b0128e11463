"""5G's redundancy versions and transport blocks, and the encoder of CCSDS C2."""

import hashlib
import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crbfsim
from crbfsim.channel.kinds.awgn import Awgn
from crbfsim.channel.modem import bit_order
from tests.helpers import write_config

pytestmark = pytest.mark.filterwarnings("ignore::crbfsim.AssumptionWarning")


def digest(bits):
    return hashlib.sha256(bits.astype(np.uint8).tobytes()).hexdigest()[:16]


def message(k):
    return np.unpackbits(np.frombuffer(hashlib.shake_128(b"crbfsim").digest(k), np.uint8))[:k]


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        ("600-500", "40b0af68f91c2a0e"),
        ("400-500", "9e58d003c24942c2"),
        ("2400-1200", "100658703ed32123"),
        ("6000-4000", "ec53931da9444de1"),
        ("1000-100", "b7a6fbe8ef7ae6a5"),
        ("120-20", "78654cccb7fa6e98"),
        ("2400-40", "1193ec2e49b2939b"),
    ],
)
def test_every_redundancy_version_is_py3gpps(size, expected):
    """From nrRateMatchLDPC of catkira/py3gpp 0.6.0 for 16-QAM, and for k from 500 on from its encoder too."""
    code = crbfsim.load_code(f"5g-nr-{size}", rv=[0, 1, 2, 3])
    link = Awgn(0.0, "16qam", interleaver="standard").fitted_to(code)
    assert digest(code.encode(message(code.k))[bit_order(code, link.interleaver, 4)]) == expected


@pytest.mark.parametrize(
    ("size", "buffer", "expected"),
    [
        ("600-500", 1500, "55cdc15cf7788ad3"),
        ("400-500", 1111, "ee14f4d2aa041d1f"),
        ("2400-1200", 2001, "5c4aeb799d477325"),
        ("6000-4000", 8448, "735ac5b47a90a35c"),
        ("1000-100", 333, "b95722ee3b028e4d"),
    ],
)
def test_a_limited_buffer_is_srsrans(size, buffer, expected):
    """From srsran_ldpc_rm_tx of srsran/srsRAN_4G for 16-QAM, on our codewords."""
    code = crbfsim.load_code(f"5g-nr-{size}", rv=[0, 1, 2, 3], buffer=buffer)
    link = Awgn(0.0, "16qam", interleaver="standard").fitted_to(code)
    assert digest(code.encode(message(code.k))[bit_order(code, link.interleaver, 4)]) == expected


@given(rv=st.lists(st.integers(0, 3), min_size=1, max_size=3), buffer=st.integers(150, 500))
def test_a_limited_buffer_is_read_round_from_k0_without_its_fillers(rv, buffer):
    """TS 38.212, 5.4.2.1, bit by bit. Base graph 2 with Z = 8 has 20 fillers here, and a full buffer of 400 bits."""
    whole = crbfsim.load_code("5g-nr-400-60-z8").encode(message(60)).tolist()
    d = (whole[:60] + [None] * 20 + whole[60:])[16:][:buffer]
    expected = []
    for version in rv:
        k0 = (0, 13, 25, 43)[version] * len(d) // 400 * 8
        expected += [bit for j in range(400) if (bit := d[(k0 + j) % len(d)]) is not None][:100]
    code = crbfsim.load_code("5g-nr-100-60-z8", rv=rv, buffer=buffer)
    assert code.encode(message(60))[code.sent_bits].tolist() == expected


def test_a_first_transmission_is_the_code_without_rv_and_info_names_the_rate(cli):
    plain, stated = crbfsim.load_code("5g-nr-600-500"), crbfsim.load_code("5g-nr-600-500", rv=0)
    assert (plain.name, plain.digest) == (stated.name, stated.digest)
    facts = json.loads(cli("info", "5g-nr-600-500", "--rv", "0,2", "--buffer", 1500, "--format", "json").stdout)
    assert (facts["name"], facts["sent"], facts["transmissions"]) == ("5g-nr-600-500 (rv 0+2, buffer 1500)", 1200, 2)
    assert "Eb/N0 refers to the rate 500/1200 of all 2 transmissions" in facts["origin"]


@pytest.mark.parametrize(
    ("size", "block"),
    [("400-288", "400-304-bg2-z40"), ("7680-3824", "7680-3840-bg2-z384"), ("24000-12040", "12000-6056-bg1-z288")],
)
def test_a_transport_block_gives_py3gpps_code_block(size, block):
    assert crbfsim.load_code(f"5g-nr-tb-{size}").digest == crbfsim.load_code(f"5g-nr-{block}").digest


def test_a_segmented_transport_block_says_what_is_simulated():
    with pytest.warns(crbfsim.AssumptionWarning, match=r"one of its 2 code blocks .* 1 - \(1 - FER\)\^2"):
        crbfsim.load_code("5g-nr-tb-24000-12040")


def test_c2_has_the_generator_of_the_standard():
    """The digest is of the first rows of its 28 circulants, as a public copy of the standard's table has them."""
    code = crbfsim.load_code("ccsds-c2-8176-7154")
    basic = crbfsim.load_code("ccsds-c2-8176-7156")
    messages = np.eye(14, dtype=np.uint8).repeat(511, axis=1) * (np.arange(7154) % 511 == 0)
    parity = code.encode(messages)[:, 7154:]
    assert digest(parity) == "025183f550e8563e" and np.packbits([0, *parity[0, :15]]).tobytes().hex() == "55bf"
    moved = code.encode(np.roll(messages, 5, axis=1))[:, 7154:]
    assert np.array_equal(moved.reshape(14, 2, 511), np.roll(parity.reshape(14, 2, 511), 5, axis=2))
    assert (code.h != basic.h).nnz == 0 and (code.rank, code.k) == (1020, 7154) and code.digest != basic.digest
    assert hashlib.sha256(basic.digest.encode()).hexdigest().startswith("e4cc6e130e042cc3")  # as it was released
    assert crbfsim.load_code(code, shortened=range(18)).k == 7136


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ('name = "ieee802.11n-648-324"\nrv = [0, 2]', "need the name of a 5G code, not ieee802.11n-648-324"),
        ('path = "c.toml"\nbuffer = 9', "not a matrix file"),
        ('name = "5g-nr-600-500"\nrv = [0, 4]', "rv: must be from 0 to 3"),
        ('name = "5g-nr-600-500"\nrv = []', "from 1 to 32 transmissions"),
        ('name = "5g-nr-600-500"\nbuffer = 400', "it takes 529 or more"),
        ('name = "5g-nr-200-500"\nrv = [0, 2]', "2 transmissions of 200 bits cannot carry"),
        ('name = "5g-nr-600-500"\nrv = [0, 2]\npunctured = 70', "unequal lengths"),
        ('name = "5g-nr-602-500"\nrv = [0, 2]', "each transmission must fill whole symbols"),
        ('name = "5g-nr-tb-24000-12041"', "does not segment.* 12,040 and 12,042"),
        ('name = "5g-nr-tb-300-288"', "must be more than the 304"),
    ],
)
def test_what_cannot_be_sent_is_refused_with_the_cause(cli, code, text):
    path = write_config('name = "spa"', code=code, channel='modulation = "16qam"\nebn0_db = 3')
    assert re.search(text, cli("run", path, status=2).stderr)
