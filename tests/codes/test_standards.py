import contextlib
import hashlib
import json
import re
import warnings

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import crbfsim
from crbfsim.codes import interleavers
from crbfsim.codes.standards.family import tables
from crbfsim.codes.standards.names import FAMILIES
from tests.helpers import shared


def sent(code, message):
    return code.encode(message)[..., code.sent_bits]


def short_hash(text):
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@pytest.mark.parametrize(
    ("k", "n", "graph", "z", "ones", "digest"),
    [
        (64, 128, 2, 11, 60, "36141bac0d0bba80"),
        (500, 1000, 2, 64, 528, "483544b5836d3ff8"),
        (1000, 1200, 1, 48, 662, "5c69de876075bbc8"),
        (8448, 25344, 1, 384, 13363, "e77d1cd3f727b917"),
    ],
)
def test_5g_encodes_as_sionna_does(k, n, graph, z, ones, digest):
    code, i = crbfsim.load_code(f"5g-nr-{n}-{k}"), np.arange(k)
    bits = sent(code, (i * i + i // 3) % 7 % 2)
    assert (bits.sum(), short_hash("".join(map(str, bits)))) == (ones, digest)
    assert f"base graph {graph}, Z = {z}," in code.origin and code.rate == k / n


LIFTING_SETS = [
    [2, 4, 8, 16, 32, 64, 128, 256], [3, 6, 12, 24, 48, 96, 192, 384], [5, 10, 20, 40, 80, 160, 320],
    [7, 14, 28, 56, 112, 224], [9, 18, 36, 72, 144, 288], [11, 22, 44, 88, 176, 352], [13, 26, 52, 104, 208],
    [15, 30, 60, 120, 240],
]  # fmt: skip
LIFTING_SIZES = sorted(z for sizes in LIFTING_SETS for z in sizes)


def plain_5g(message, n, graph=None, z=None):
    """TS 38.212 step by step on the whole matrix, with None for a filler."""
    k = len(message)
    graph = graph or (2 if k <= 292 or (k <= 3824 and k / n <= 0.67) or k / n <= 0.25 else 1)
    kb = 22 if graph == 1 else [6, 8, 9, 10][(k > 192) + (k > 560) + (k > 640)]
    z = z or min(size for size in LIFTING_SIZES if kb * size >= k)
    index = next(index for index, sizes in enumerate(LIFTING_SETS) if z in sizes)
    width, height = (22, 46) if graph == 1 else (10, 42)
    rows = [{} for _ in range(height)]
    for i, j, *shifts in tables("5g-nr")[str(graph)].rows:
        rows[int(i)][int(j)] = int(shifts[index]) % z

    word = np.zeros((width + height, z), int)
    word.flat[:k] = message

    def syndrome(i):
        return sum(np.roll(word[j], -shift) for j, shift in rows[i].items()) % 2

    # In the sum of the first four rows all parity blocks cancel, but for one shift of the first.
    shifts = [row[width] for row in rows[:4] if width in row]
    word[width] = np.roll(sum(map(syndrome, range(4))) % 2, min(shifts, key=shifts.count))
    for i in [0, 1, 2, *range(4, height)]:
        word[max(rows[i])] = syndrome(i)
    assert not any(syndrome(i).any() for i in range(height))

    d = [None if k <= place < width * z else bit for place, bit in enumerate(word.ravel().tolist())][2 * z :]
    selected, j = [], 0
    while len(selected) < n:
        if d[j % len(d)] is not None:
            selected.append(d[j % len(d)])
        j += 1
    return selected


def check_5g(k, n, graph=None, z=None):
    with warnings.catch_warnings(action="ignore"):
        code = crbfsim.load_code(f"5g-nr-{n}-{k}" + f"-bg{graph}" * bool(graph) + f"-z{z}" * bool(z))
    message = np.random.default_rng(n).integers(0, 2, k)
    message[0] = 1
    assert np.array_equal(code.info_bits, np.arange(k))
    assert sent(code, message).tolist() == plain_5g(message, n, graph, z)
    assert (np.diff(code.graph.col_start)[code.punctured[code.punctured >= k]] > 1).all()  # no idle check is left


@pytest.mark.parametrize("k", [1, 2, 3, 4, 12, 13, 192, 193, 292, 293, 560, 561, 640, 641, 3824, 3825, 3840])
def test_5g_on_both_sides_of_each_boundary(k):
    for n in {k + 1, -(-100 * k // 67), -(-100 * k // 67) - 1, 4 * k - 1, 4 * k, 6 * k} - {k}:
        check_5g(k, n)


@settings(max_examples=40)
@given(st.integers(1, 700) | st.integers(1, 8448), st.floats(0.08, 0.99))
@example(670, 0.67)
@example(8448, 0.26)
def test_5g_at_any_size(k, rate):
    assume(k <= 3840 or rate > 0.2501)
    check_5g(k, max(k + 1, round(k / rate)))


@pytest.mark.parametrize(
    ("size", "other"),
    [
        ("380-292", None),
        ("380-293", "380-293-bg2"),
        ("380-304", "380-304-bg2"),
        ("380-308-z32", "380-308-bg2"),
        ("380-309", None),
        ("380-304-bg1", None),
        ("1000-670", None),
        ("1000-671", "1000-671-bg2"),
        ("1000-686", "1000-686-bg2"),
        ("1000-687", None),
        ("7680-3824", None),
        ("7680-3825", "7680-3825-bg2"),
        ("7680-3840", "7680-3840-bg2"),
        ("7680-3841", None),
        ("7680-3849", None),
        ("19903-5000", None),
        ("19904-5000", "9952-2524-bg2"),
        ("33700-8448", "11233-2840-bg2"),
    ],
)
def test_a_note_says_where_a_link_has_the_other_base_graph(size, other):
    with warnings.catch_warnings(record=True, action="always") as notes:
        code = crbfsim.load_code(f"5g-nr-{size}")
    assert [re.search(r"write 5g-nr-([\w-]+)", str(note.message))[1] for note in notes] == [other] * bool(other)
    if other:
        assert "graph 1" in code.origin and "graph 2" in crbfsim.load_code(f"5g-nr-{other}").origin


@pytest.mark.parametrize("graph", [1, 2])
def test_5g_with_each_lifting_size_chosen_by_hand(graph):
    rng = np.random.default_rng(graph)
    for z in LIFTING_SIZES:
        k = int(rng.integers(1, z * (22, 10)[graph - 1] + 1))
        check_5g(k, k + int(rng.integers(1, 60 * z)), graph, z)


@pytest.mark.parametrize(
    ("family", "count", "digest"),
    [
        ("5g-nr", 8, "b60e754977338019"),
        ("ieee802.11n", 12, "1c2e85f55ea7ca30"),
        ("ieee802.16e", 114, "ac4e2c21a5c8c62b"),
        ("dvb-s2", 21, "bb30824f8ecf4bd8"),
        ("ccsds-ar4ja", 9, "718df2a0dd6c249c"),
        ("ccsds-c2", 2, "2a32495248e4d35a"),
        ("ccsds-tc", 3, "9ac8e63cea3f5471"),
    ],
)
def test_the_standard_codes_never_change(family, count, digest):
    """The digests are of matrices that were compared with public copies, as docs/standards.md says."""
    codes = {size: crbfsim.load_code(f"{family}-{size}") for size in FAMILIES[family].members()}
    assert (len(codes), short_hash("".join(code.digest for code in codes.values()))) == (count, digest)
    for size, code in codes.items():
        assert len(code.sent_bits) == size.n
        if size.n <= 20_480:
            first = size.k - 1 if family == "ccsds-c2" else size.k
            assert code.k == size.k and np.array_equal(code.info_bits[:first], np.arange(first))


def test_the_5g_tables_never_change():
    rows = [table.rows for table in tables("5g-nr").values()]
    assert ([*map(len, rows)], short_hash(str(rows))) == ([316, 197], "5b0ec54294e946dc")


@pytest.mark.parametrize(
    ("name", "parity"),
    [
        ("ccsds-tc-128-64", "0E69166BEF4C0BC2"),
        ("ccsds-tc-256-128", "73F5E8390220CE5136ED68E9F39EB162"),
        ("ccsds-tc-512-256", "1D21794A22761FAE59945014257E130D74D60540037940142DADEB9CA25EF12E"),
        ("ccsds-ar4ja-1280-1024", "678ECB51FE821D5CFA5F424BF55927AA3E82691332E04B0C4F88862B803432EF"),
    ],
)
def test_the_first_row_of_the_published_ccsds_generators(name, parity):
    code = crbfsim.load_code(name)
    assert np.packbits(sent(code, np.arange(code.k) == 0)[code.k :]).tobytes() == bytes.fromhex(parity)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("ieee802.11n-648-540", "WIFI_540_648"),
        ("ccsds-tc-128-64", "CCSDS_64_128"),
        ("dvb-s2-64800-32400", "DVB-S2_64800x32400"),
    ],
)
def test_equal_to_published_matrices(name, file):
    assert crbfsim.load_code(name).digest == crbfsim.load_code(shared(f"matrices/{file}.alist")).digest


def test_spellings_and_variants():
    assert crbfsim.load_code("5G_NR_1000_500_BG1_Z24").name == "5g-nr-1000-500-bg1-z24"
    assert crbfsim.load_code("5g-nr-1000-500-bg2-z64").digest == crbfsim.load_code("5g-nr-1000-500").digest
    a, b = (crbfsim.load_code(f"IEEE802.16e-576-384{end}") for end in ("-a", "B"))
    with pytest.warns(crbfsim.AssumptionWarning, match="two such codes, and this is A"):
        bare = crbfsim.load_code("ieee802.16e-576-384")
    assert (bare.name, bare.digest) == (a.name, a.digest) and a.digest != b.digest


def test_a_file_keeps_its_name_from_a_standard_code_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ccsds-tc-128-64").write_text("1 1 0 1 0\n0 1 1 0 1\n")
    (tmp_path / "ccsds-tc-256-128").mkdir()
    assert (crbfsim.load_code("ccsds-tc-128-64").n, crbfsim.load_code("ccsds-tc-256-128").n) == (5, 256)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ieee802.11n-650-325", "nearest: ieee802.11n-648-324,"),
        ("ieee802.11n-324-648", "nearest: ieee802.11n-648-324,"),
        ("ieee802.16e-576-288-b", "nearest: ieee802.16e-576-288,"),
        ("dvb-s2-16200-8100", "nearest: dvb-s2-16200-7200, dvb-s2-16200-9720,"),
        ("ccsds-c2-8160-7136", "the standard's shortened C2.*nearest: ccsds-c2-8176-7154 with --shortened 0-17"),
        ("ccsds-c2-8160-7/8", "the standard's shortened C2"),
        ("dvb-s2-16200-4050", "nearest: dvb-s2-16200-3240,"),
        ("dvb-s2-16200-12150", "nearest: dvb-s2-16200-11880,"),
        ("dvb-s2-16200-12960", "nominal rate 4/5 .*nearest: dvb-s2-16200-12600,"),
        ("dvb-s2-16200-13500", "nearest: dvb-s2-16200-13320,"),
        ("ccsds-tc-0-0", "nearest: ccsds-tc-128-64,"),
        ("5g-nr-500-1000", "did you mean 5g-nr-1000-500"),
        ("5g-nr-500-500", "nearest is 5g-nr-501-500"),
        ("5g-nr-100-0", "nearest is 5g-nr-100-1"),
        ("5g-nr-20000-10000", "nearest is 5g-nr-20000-8448"),
        ("5g-nr-999999999999-9000", "nearest is 5g-nr-4000000-8448-bg1"),
        ("5g-nr-16000-4000", "several code blocks.* 5g-nr-16000-4000-bg1"),
        ("5g-nr-8000-4000-bg2", "base graph 2 holds at most k = 3,840"),
        ("5g-nr-1000-500-z63", "not a lifting size; take 60 or 64"),
        ("5g-nr-1000-500-z0", "not a lifting size; take 52 or 56"),
        ("5g-nr-1000-500-z48", "too small for k = 500 on base graph 2; take 52 or 56"),
        ("5g-nr-1000-500-bg3", "may give -bg1 or -bg2"),
        ("5g-nr", "write 5g-nr-N-K"),
        ("wifi-648-324", "such as ieee802.11n-648-324"),
        ("dvb-s2-64800-1/2", "not the rate; write dvb-s2-64800-32400$"),
        ("dvb-s2-1_2", "write dvb-s2-64800-32400 or dvb-s2-16200-7200$"),
        ("DVB_S2_short_R4/5", "write dvb-s2-16200-12600$"),
        ("dvb-s2-16200-1/5", "write dvb-s2-16200-3240$"),
        ("dvb-s2-16200-9/10", "nearest: dvb-s2-16200-14400,"),
        ("dvb-s2-64800-0.89", "write dvb-s2-64800-57600$"),
        ("wifi-r56-648", "write ieee802.11n-648-540$"),
        ("ieee802.16e-576-2/3b", "write ieee802.16e-576-384-b$"),
        ("ccsds-ar4ja-1024-1/2", "write ccsds-ar4ja-2048-1024$"),
        ("ccsds-c2-7/8", "write ccsds-c2-8176-7156 or ccsds-c2-8176-7154$"),
        ("ccsds-tc-256-rate-1/2", "write ccsds-tc-256-128$"),
        ("5g-nr-1200-1/3-bg1", "write 5g-nr-1200-400-bg1$"),
        ("5g-nr-20000-1/2", "nearest is 5g-nr-20000-8448"),
        ("dvb-t2-64800-1/2", "no such file$"),
        ("dvb-s2/1/2", "no such file$"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*stopping set")
def test_a_name_that_does_not_exist(name, message):
    with pytest.raises(crbfsim.InputError, match=message) as error:
        crbfsim.load_code(name)
    for suggested in re.findall(r"(?:nearest:|nearest is|mean|such as|rate; write) ([\w.-]+)", str(error.value)):
        assert crbfsim.load_code(suggested).name == suggested


@given(
    st.sampled_from([*FAMILIES]),
    st.lists(st.sampled_from("0 7 64 128 384 576 bg1 z z8 a b ² . 1/2 1/0 0.5 r12".split()), max_size=4),
)
def test_any_name_gives_its_size_or_a_message(family, parts):
    with contextlib.suppress(crbfsim.InputError), warnings.catch_warnings(action="ignore"):
        code = crbfsim.load_code("-".join([family, *parts]))
        assert [str(len(code.sent_bits)), str(code.k)] == parts[:2]


@given(st.integers(1, 8), st.integers(1, 50))
def test_the_5g_interleaver_is_the_loop_of_the_standard(bits, symbols):
    expected = [0] * (bits * symbols)
    for j in range(symbols):
        for i in range(bits):
            expected[i + j * bits] = i * symbols + j
    assert interleavers.order("5g-nr", bits * symbols, bits).tolist() == expected


def test_the_dvb_s2_interleaver():
    def start(name, bits):
        code = crbfsim.load_code(name)
        order = interleavers.order(code.interleaver, code.n, bits)
        assert np.array_equal(np.sort(order), np.arange(code.n))
        return order[:6].tolist()

    assert start("dvb-s2-16200-9720", 1) == start("dvb-s2-16200-9720", 2) == [0, 1, 2, 3, 4, 5]
    assert start("dvb-s2-16200-10800", 3) == [0, 5400, 10800, 1, 5401, 10801]
    assert start("dvb-s2-16200-9720", 3) == [10800, 5400, 0, 10801, 5401, 1]
    assert start("dvb-s2-16200-9720", 4) == [0, 4050, 8100, 12150, 1, 4051]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("5g-nr", 1000, 6), "send 1,002 bits"),
        (("dvb-s2", 16200, 6), "no interleaver for 6 bits per symbol"),
        (("dvb-s2", 16197, 3), "no interleaver for 16,197 bits"),
        (("dvb-t2", 16200, 3), "no interleaver 'dvb-t2'"),
    ],
)
def test_where_a_standard_has_no_interleaver(arguments, message):
    with pytest.raises(crbfsim.InputError, match=message):
        interleavers.order(*arguments)


def test_the_list_shows_families_briefly_and_one_in_full(cli):
    listed = json.loads(cli("list", "codes", "--format", "json").stdout)
    assert [entry["family"] for entry in listed if "family" in entry] == list(FAMILIES)
    assert all(crbfsim.load_code(entry["name"]).name == entry["name"] for entry in listed)
    assert "dvb-s2-N-K" in cli("list", "codes").stdout
    assert len(json.loads(cli("list", "codes", "WiMAX", "--format", "json").stdout)) == 114
    assert re.search(r"dvb-s2-16200-7200 +0.444 .*C.4, nominal rate 1/2", cli("list", "codes", "dvb-s2").stdout)
    assert "ccsds-tc" in cli("list", "codes", "ccsds", status=2).stderr
