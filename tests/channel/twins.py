"""The generator and the channels in plain NumPy."""

import numpy as np

LOW = np.uint64(0xFFFFFFFF)


def philox(counter, key):
    a, b, c, d = (np.asarray(word, np.uint64) for word in np.broadcast_arrays(*counter))
    k0, k1 = key
    for _ in range(10):
        p, q = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        a, b, c, d = (q >> 32) ^ b ^ np.uint64(k0), q & LOW, (p >> 32) ^ d ^ np.uint64(k1), p & LOW
        k0, k1 = (k0 + 0x9E3779B9) % 2**32, (k1 + 0xBB67AE85) % 2**32
    return a, b, c, d


def words(key, stream, frames, count):
    """`count` words for each frame."""
    frames = np.asarray(frames, np.uint64)[:, None]
    drawn = philox(
        (np.arange(-(-count // 4))[None, :], stream, frames & LOW, frames >> 32), (key % 2**32, (key >> 32) % 2**32)
    )
    return np.stack(drawn, axis=-1).reshape(len(frames), -1)[:, :count]


def box_muller(first, second):
    radius = np.sqrt(-2 * np.log((first + ((second & 0xFF) + 0.5) / 256) / 2**32))
    radius = np.where(second & 0x100, -radius, radius)
    angle = np.pi / 2 * ((second.astype(np.uint32).view(np.int32) >> 9) + 0.5) / 2**22
    return radius * np.cos(angle), radius * np.sin(angle)


def gaussians(key, stream, frames, count):
    drawn = words(key, stream, frames, count + count % 2)
    return np.stack(box_muller(drawn[:, 0::2], drawn[:, 1::2]), axis=-1).reshape(len(frames), -1)[:, :count]


def messages(key, frames, k):
    frames = np.asarray(frames, np.uint64)
    return (words(key, 0, frames // 32, k) >> (frames % 32)[:, None]) & 1


# The labels of each ring of APSK, anticlockwise from the first phase in degrees, as EN 302 307-1 draws them.
RINGS = {
    4: [(45, [12, 14, 15, 13]), (15, [4, 0, 8, 10, 2, 6, 7, 3, 11, 9, 1, 5])],
    5: [
        (45, [17, 21, 23, 19]),
        (15, [16, 0, 1, 5, 4, 20, 22, 6, 7, 3, 2, 18]),
        (0, [24, 8, 25, 9, 13, 29, 12, 28, 30, 14, 31, 15, 11, 27, 10, 26]),
    ],
}


def symbols(bits, ring_ratios=None):
    """The last axis holds a symbol's bits. As printed in TS 38.211, 5.1, and for PSK and APSK in EN 302 307-1."""
    s, count = np.moveaxis(1.0 - 2 * bits, -1, 0), bits.shape[-1]
    label = bits @ (1 << np.arange(count)[::-1])
    if ring_ratios:
        points = np.zeros(2**count, complex)
        for radius, (first, labels) in zip([1, *ring_ratios], RINGS[count], strict=True):
            points[labels] = radius * np.exp(1j * np.radians(first + np.arange(0, 360, 360 / len(labels))))
        return points[label] / np.sqrt(np.mean(abs(points) ** 2))
    if count == 3:
        degrees = {"000": 45, "001": 0, "101": 315, "111": 270, "011": 225, "010": 180, "110": 135, "100": 90}
        return np.exp(1j * np.radians([degrees[f"{label:03b}"] for label in range(8)]))[label]
    if count == 1:
        return s[0] + 0j

    def level(k):  # s0 (4 - s2 (2 - s4)) for 64-QAM
        return s[k] * (2 ** ((count - 1 - k) // 2) - level(k + 2)) if k < count else 0

    return (level(0) + 1j * level(1)) / np.sqrt(2 * (2**count - 1) / 3)


def link_llrs(key, frames, bits, count, n0, fades, exact, ring_ratios=None, coherence=1):
    """The LLRs of `bits` (frames, length), sent `count` to a symbol, from all points of the constellation."""
    length = bits.shape[1]
    drawn = words(key, 1, frames, 4 * -(-length // count)).reshape(len(bits), -1, 4)
    filling = (drawn[:, -1, 3:] >> np.arange(count, dtype=np.uint64)) & 1
    bits = np.hstack([bits, filling[:, count - -length % count :]]).astype(int).reshape(len(bits), -1, count)
    gain = np.sqrt(-np.log((drawn[..., 2] + 0.5) / 2**32)) if fades else np.ones(bits.shape[:2])
    gain = gain[:, np.arange(gain.shape[1]) // coherence * coherence]
    real, imaginary = box_muller(drawn[..., 0], drawn[..., 1])
    received = gain * symbols(bits, ring_ratios) + np.sqrt(n0 / 2) * (real + 1j * imaginary)
    labels = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    metrics = -(abs(received[..., None] - gain[..., None] * symbols(labels, ring_ratios)) ** 2) / n0
    total = np.logaddexp.reduce if exact else np.max
    llrs = [total(metrics[..., ones == 0], axis=-1) - total(metrics[..., ones == 1], axis=-1) for ones in labels.T]
    return np.stack(llrs, axis=-1).reshape(len(bits), -1)[:, :length]
