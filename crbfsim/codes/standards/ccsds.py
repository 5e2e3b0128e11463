"""CCSDS: the AR4JA and C2 codes for telemetry (131.0-B-5), and the short codes for telecommand (231.1-O-1)."""

from functools import partial

import numpy as np
import scipy.sparse as sp

from crbfsim.codes.standards.family import Family, Member, Size, blocks, from_shifts, tables

_AR4JA_PARITY_BLOCKS = 3  # the last of them is not sent
_QUARTERS = 4  # each permutation of AR4JA takes a quarter of its M rows to a quarter of its columns, by a circulant
_TELECOMMAND_BLOCK_COLUMNS = 8
_C2_LIFTING = 511


def _ar4ja_matrix(message_blocks: int, m: int) -> sp.csr_array:
    """Each M x M block is a sum of permutations. Number 0 is the identity, and number k has its ones at

        pi_k(i) = M/4 ((theta_k + j) mod 4) + (phi_k(j, M) + i) mod M/4,    where j = floor(4 i / M).

    So in the quarter j of its rows, it is the circulant of shift phi_k(j, M) in the quarter (theta_k + j) mod 4.
    """
    table = tables("ccsds")
    theta = [0, *map(int, table["theta"].rows[0])]
    phi = [[0, *map(int, row)] for row in table[f"phi {m}"].rows]
    protograph = [row[-(message_blocks + _AR4JA_PARITY_BLOCKS) :] for row in table["ar4ja"].rows]
    circulants = [
        (_QUARTERS * row + j, _QUARTERS * column + (theta[k] + j) % _QUARTERS, phi[j][k])
        for row, column, k in blocks(protograph)
        for j in range(_QUARTERS)
    ]
    return from_shifts(circulants, m // _QUARTERS)


def _ar4ja() -> dict[Size, Member]:
    members = {}
    for k in 1024, 4096, 16384:
        for message_blocks in 2, 4, 8:
            m = k // message_blocks
            n = k + (_AR4JA_PARITY_BLOCKS - 1) * m
            members[Size(n, k)] = Member(f"CCSDS 131.0-B-5, AR4JA, M = {m}", partial(_ar4ja_matrix, message_blocks, m))
    return members


def _circulants(key: str, z: int) -> sp.csr_array:
    return from_shifts(blocks(tables("ccsds")[key].rows), z)


def _c2_subcode() -> sp.csr_array:
    """H allows either block of parity bits to be complemented. Two more checks fix them as the standard does.

    Each checks the weight of one such block, which a message bit changes where its row of the generator is odd.
    """
    is_odd = np.array(tables("ccsds")["c2 subcode"].rows, np.uint8)
    return sp.csr_array(np.repeat(is_odd, _C2_LIFTING, axis=1))


def _c2() -> dict[Size, Member]:
    basic = Member(f"CCSDS 131.0-B-5, Table 7-1, Z = {_C2_LIFTING}", partial(_circulants, "c2", _C2_LIFTING))
    encoded = basic._replace(origin=f"{basic.origin}, with the standard's generator", subcode=_c2_subcode)
    return {Size(8176, 7156): basic, Size(8176, 7154): encoded}


def _telecommand() -> dict[Size, Member]:
    members = {}
    for n in 128, 256, 512:
        z = n // _TELECOMMAND_BLOCK_COLUMNS
        members[Size(n, n // 2)] = Member(f"CCSDS 231.1-O-1, Z = {z}", partial(_circulants, f"tc {n}", z))
    return members


AR4JA = Family("CCSDS AR4JA: k = 1024, 4096 or 16384, at rates 1/2, 2/3 and 4/5", Size(2048, 1024), _ar4ja)
C2 = Family(
    "CCSDS C2, the basic code of rate 7/8",
    Size(8176, 7156),
    _c2,
    "The standard's generator spans the subcode with k = 7154. The (8160,7136) code on the link is that one with its "
    "first 18 bits shortened and two zeros added.",
    not_built={
        Size(8160, 7136): (
            "this is the standard's shortened C2, with two zeros appended. It is not built in; nearest: "
            "ccsds-c2-8176-7154 with --shortened 0-17, or in a config shortened = { start = 0, stop = 17 }. That is "
            "the same code without those zeros, whose Eb/N0 differs by 0.001 dB"
        ),
    },
)
TELECOMMAND = Family("CCSDS telecommand: n = 128, 256 or 512, at rate 1/2", Size(128, 64), _telecommand)
