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
