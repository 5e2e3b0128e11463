"""Every decoder in plain NumPy, straight from its equations, with no short cut.

A twin takes received values (frames, n) and yields its decisions x, as +1 and -1, after each iteration.
CRBF, GDBF and min-sum keep the type of y, since their ties depend on rounding; the rest use float64.
"""

import itertools

import numpy as np

from tests.channel import twins as random

BOUND = 1e30


class Graph:
    """H as dense arrays. A value for each edge has the shape (frames, edges), with the edges in the rows' order."""

    def __init__(self, code):
        self.h = code.h.toarray()
        self.check, self.bit = np.nonzero(self.h)  # of each edge
        self.edges = np.arange(len(self.bit))
        self.same_check = self.check[:, None] == self.check
        width = self.h.sum(axis=1).max()
        self.all = np.sort(np.where(self.same_check, self.edges, len(self.edges)), axis=1)[:, :width]
        self.others = np.where(self.all == self.edges[:, None], len(self.edges), self.all)

    def checks(self, x):
        return (1 - 2 * ((x < 0) @ self.h.T % 2)).astype(x.dtype)

    def around(self, values, absent, include_self=False):
        """(frames, edges, width): for each edge, the values on the other edges of its check."""
        padded = np.concatenate([values, np.full((len(values), 1), absent, values.dtype)], axis=1)
        return padded[:, self.all if include_self else self.others]

    def at_bits(self, values):
        total = np.zeros((len(values), self.h.shape[1]), values.dtype)
        np.add.at(total.T, self.bit, values.T)
        return total


def signs(y):
    return np.where(y < 0, -1, 1).astype(y.dtype)


def flip_largest(x, cost):
    return np.where(np.arange(x.shape[1]) == cost.argmax(axis=1)[:, None], -x, x)


def crbf_flips(cost, flip):
    largest = np.arange(cost.shape[1]) == cost.argmax(axis=1)[:, None]
    return largest | (cost > 0) if flip == "multi" else largest


def layered_crbf(g, z, y, gamma_r, limit=np.inf, states=None):
    """`gamma_r` takes the least value of the other bits. `states` collects P and c after each iteration."""
    p = y.copy()
    c = np.zeros((len(y), len(g.edges)), y.dtype)
    while True:
        for j in np.unique(g.check):
            edges = g.edges[g.check == j]
            bits = g.bit[edges]
            x = decide(p[:, bits], z[:, bits])
            s = x.prod(axis=1, keepdims=True)
            v = (p[:, bits] - c[:, edges]).clip(-limit, limit)
            others = np.where(np.eye(len(bits), dtype=bool), np.inf, (x * v)[:, None, :])
            c[:, edges] = s * x * gamma_r(others.min(axis=2))
            p[:, bits] = (v + c[:, edges]).clip(-limit, limit)
            if limit < np.inf:
                c[:, edges] = p[:, bits] - v
        if states is not None:
            states.append((p.copy(), c.copy()))
        yield decide(p, z)


def soft_crbf(g, y, gamma, extrinsic, update, flip, schedule, states=None, **_):
    x = signs(y)
    gamma = y.dtype.type(gamma)
    if schedule == "layered":
        yield from layered_crbf(g, x, y, lambda least: gamma * least.clip(0, BOUND), states=states)
    s = g.checks(x)[:, g.check]
    r = g.around(np.sign(abs(y))[:, g.bit], BOUND).min(axis=2) if flip == "multi" else np.ones_like(s)
    cost = -(x * y + gamma * g.at_bits(r * s))
    while True:
        flipped = crbf_flips(cost, flip)
        x = np.where(flipped, -x, x)
        yield x
        to_check = cost[:, g.bit] + (1 if extrinsic else -1) * gamma * s * r
        to_check = np.where(flipped[:, g.bit] & (extrinsic and flip == "multi"), -to_check, to_check)
        new = np.clip(-g.around(to_check, -np.inf).max(axis=2), 0, BOUND)
        r = new if update == "full" else np.where((flipped @ g.h.T)[:, g.check], new, r)
        s = g.checks(x)[:, g.check]
        cost = -(x * y + gamma * g.at_bits(r * s))


def hard_crbf(g, y, **params):
    return soft_crbf(g, np.sign(y) if params["flip"] == "multi" else signs(y), **params)


def fixed_crbf(g, y, gamma, extrinsic, flip, schedule, input_bits, reliability_bits, cost_bits, step, states=None, **_):
    top_y, top_r, top = (2 ** (bits - 1) - 1 for bits in (input_bits, reliability_bits, cost_bits))

    def held(value):
        return value.clip(-top - 1, top)

    def gamma_r(least):
        return np.floor(gamma * least.clip(0, top) + 0.5).clip(max=top_r)

    def minus_e(x, s_r):
        total = np.zeros(y.shape)
        for e in g.edges:
            total[:, g.bit[e]] = held(total[:, g.bit[e]] + s_r[:, e])
        return held(x * q + total)

    x = signs(y)
    q = np.rint(y * np.float32(1 / step)).clip(-top_y, top_y).astype(float)
    if schedule == "layered":
        yield from layered_crbf(g, x, q, gamma_r, top, states)
    ones = np.full((len(y), len(g.edges)), np.floor(1 / step + 0.5))
    first = g.around(ones * (q[:, g.bit] != 0), top).min(axis=2) if flip == "multi" else ones
    s_r = g.checks(x)[:, g.check] * gamma_r(first)
    while True:
        reliability = minus_e(x, s_r)
        flipped = crbf_flips(-reliability, flip)
        x = np.where(flipped, -x, x)
        yield x
        to_check = held(reliability[:, g.bit] + (-s_r if extrinsic else s_r))
        to_check = np.where(flipped[:, g.bit] & (extrinsic and flip == "multi"), held(-to_check), to_check)
        s_r = g.checks(x)[:, g.check] * gamma_r(g.around(to_check, top).min(axis=2))


def bf(g, y, flip, **_):
    x = signs(y)
    while True:
        cost = -g.checks(x) @ g.h
        x = flip_largest(x, cost) if flip == "one" else np.where(cost == cost.max(axis=1, keepdims=True), -x, x)
        yield x


def imwbf(g, y, alpha, include_self, **_):
    y = y.astype(float)
    x = signs(y)
    weight = g.around(abs(y)[:, g.bit], BOUND, include_self).min(axis=2)
    while True:
        x = flip_largest(x, -g.at_bits(g.checks(x)[:, g.check] * weight) - alpha * abs(y))
        yield x


def wbf(g, y, **params):
    return imwbf(g, y, 0, **params)


def mwbf(g, y, **params):
    return imwbf(g, y, 1, **params)


def rrwbf(g, y, **_):
    x = signs(y)
    magnitude = np.maximum(abs(y), 1e-12).astype(float)
    while True:
        x = flip_largest(x, -((g.checks(x) * (magnitude @ g.h.T)) @ g.h) / magnitude)
        yield x


def dwbf(g, y, schedule, flip, alpha, renewed=None, **_):
    """`renewed` collects, for each iteration, which checks computed new weights."""
    x = signs(y)
    cost = -abs(y)
    r = np.zeros((len(y), len(g.edges)), y.dtype)
    due = np.ones((len(y), len(g.h)), bool)
    last_a = np.zeros((len(y), len(g.h)), bool)
    while True:
        if renewed is not None:
            renewed.append(due)
        r = np.where(due[:, g.check], g.around(-cost[:, g.bit], BOUND).min(axis=2).clip(0, BOUND), r)
        new = -x * y - y.dtype.type(alpha) * g.at_bits(r * g.checks(x)[:, g.check])
        several = (flip == "multi") & (new >= 0).any(axis=1, keepdims=True)
        flips = np.where(several, new >= 0, flip_largest(x, new) != x)
        a = (flips | ((new >= 0) != (cost >= 0))) @ g.h.T.astype(float) > 0
        due = {"full": due, "a": a, "b": a | (last_a @ g.h.astype(float) @ g.h.T > 0)}[schedule]
        x = np.where(flips, -x, x)
        cost = np.where(flips, -new, new)
        last_a = a
        yield x


def momentum(rho, since):
    return np.array([*rho, 0], np.float32)[np.minimum(since, len(rho))]


def draws_below(chance, key, t, shape):
    return random.words(key, 2 + t, np.arange(shape[0]), shape[1]) >> 1 < np.floor(np.float32(chance) * 2.0**31)


def gdbf(g, y, mode, theta, alpha, delta, p, rho, key, max_iterations, **_):
    def objective(x):
        return (x * y.astype(float)).sum(axis=1) + g.checks(x).sum(axis=1)

    x = signs(y)
    multi = np.full(len(y), mode == "multi")
    since = np.full(y.shape, len(rho))
    y = y * y.dtype.type(alpha)
    for t in range(max_iterations):
        d = x * y + (g.checks(x) @ g.h).astype(y.dtype) + momentum(rho, since)
        new = np.where(multi[:, None], np.where(d < theta, -x, x), flip_largest(x, -d))
        if mode == "all":
            new = np.where((d <= d.min(axis=1, keepdims=True) + delta) & draws_below(p, key, t, y.shape), -x, x)
        multi &= objective(new) > objective(x)
        since = np.where(new != x, 0, since + 1)
        x = new
        yield x


def ngdbf(g, y, w, theta, eta, clip, smoothing, sigma, key, max_iterations, **params):
    x = signs(y)
    y = y.clip(-clip, clip)
    thresholds = np.full(y.shape, theta)
    votes = 0
    for t in range(max_iterations):
        noise = random.gaussians(key, 2 + t, np.arange(len(y)), y.shape[1])
        flips = x * y + w * (g.checks(x) @ g.h) + eta * sigma * noise < thresholds
        thresholds = np.where(flips, thresholds, thresholds * params["lambda"])
        x = np.where(flips, -x, x)
        votes = votes + x * (t >= max_iterations - smoothing)
        failed_at_limit = (t == max_iterations - 1) & (g.checks(x) < 0).any(axis=1, keepdims=True)
        yield np.where(failed_at_limit, decide(votes, x), x)


def pgdbf(g, y, p, alpha, delta, rho, key, max_iterations, **_):
    x = z = signs(y)
    since = np.full(y.shape, len(rho))
    for t in range(max_iterations):
        d = alpha * x * z - 2 * ((g.checks(x) < 0) @ g.h.astype(y.dtype)) + momentum(rho, since)
        flips = (d <= d.min(axis=1, keepdims=True) + delta) & draws_below(p, key, t, y.shape)
        since = np.where(flips, 0, since + 1)
        x = np.where(flips, -x, x)
        yield x


def ppbf(g, y, p, key, max_iterations, **_):
    x = z = signs(y)
    for t in range(max_iterations):
        cost = (x != z) + (g.checks(x) < 0) @ g.h.astype(int)
        x = np.where(draws_below(np.take(p, cost, mode="clip"), key, t, y.shape), -x, x)
        yield x


def decide(total, z):
    return np.where(total == 0, z, np.sign(total))


def gallager_b(g, y, received_votes, **_):
    z = signs(y)
    to_check = z[:, g.bit]
    while True:
        to_bit = g.around(to_check, 1).prod(axis=2)
        votes = g.at_bits(to_bit)
        to_check = decide((votes + z)[:, g.bit] - to_bit, z[:, g.bit])
        yield decide(votes + received_votes * z, z)


def message_passing(g, z, llr, schedule, rule, limit=np.inf, self_corrected=False):
    """`rule` takes the messages of a check (frames, degree) and gives its answers. `g.summed` adds up the P."""
    g.summed = 0
    posterior = llr.copy()
    c = np.zeros((len(llr), len(g.edges)), llr.dtype)
    seen = np.zeros_like(c)
    while True:
        total = posterior if schedule == "layered" else llr.copy()
        for j in np.unique(g.check):
            edges = g.edges[g.check == j]
            bits = g.bit[edges]
            v = (posterior[:, bits] - c[:, edges]).clip(-limit, limit)
            seen[:, edges] = np.where(self_corrected & (np.sign(v) * np.sign(seen[:, edges]) < 0), 0, v)
            others = np.where(np.eye(len(bits), dtype=bool), np.inf, seen[:, None, edges])
            c[:, edges] = signs(others).prod(axis=2) * rule(abs(others))
            total[:, bits] = ((v if schedule == "layered" else total[:, bits]) + c[:, edges]).clip(-limit, limit)
        posterior = total
        g.summed = g.summed + posterior
        yield decide(posterior, z)


def spa(g, y, sigma, schedule, max_llr, **_):
    def phi(x):
        with np.errstate(divide="ignore"):
            return np.log1p(2 / np.expm1(x))  # -log tanh(x / 2)

    def rule(magnitudes):
        held = np.where(np.isinf(magnitudes), np.inf, magnitudes.clip(max=max_llr))
        return phi(phi(held).sum(axis=2)).clip(max=max_llr)

    return message_passing(g, signs(y), (2 * y.astype(float) / sigma**2).clip(-max_llr, max_llr), schedule, rule)


def min_sum(g, y, sigma, schedule, scale, offset, max_llr, self_corrected, **_):
    def rule(magnitudes):
        return np.maximum(scale * magnitudes.min(axis=2).clip(max=max_llr) - offset, 0)

    llr = y * np.float32(2 / sigma**2) if offset or max_llr < BOUND else y
    return message_passing(g, signs(y), llr.clip(-max_llr, max_llr), schedule, rule, np.inf, self_corrected)


def fixed_min_sum(g, y, sigma, schedule, llr_bits, message_bits, posterior_bits, step, scale, offset, **_):
    llr, message, posterior = (2 ** (bits - 1) - 1 for bits in (llr_bits, message_bits, posterior_bits))

    def rule(magnitudes):
        return (np.floor(scale * magnitudes.min(axis=2).clip(max=posterior) + 0.5) - offset).clip(0, message)

    quantised = np.rint(y * np.float32(2 / sigma**2 / step)).clip(-llr, llr).astype(float)
    return message_passing(g, signs(y), quantised, schedule, rule, posterior)


def ordered_statistics(h, y, r, order):
    """One frame's codeword, as +1 and -1. It reduces a generator matrix, where the kernel reduces H."""
    by_reliability = np.argsort(abs(r), kind="stable")[::-1]
    generator = reduced(null_space(h)[:, by_reliability])[:, np.argsort(by_reliability)]
    basis = by_reliability[generator[:, by_reliability].argmax(axis=1)]
    x = decide(r, signs(y))
    cheapest_first = np.lexsort((-np.arange(len(basis)), (x * y)[basis]))
    patterns = [p for flips in range(order + 1) for p in itertools.combinations(cheapest_first, flips)]
    messages = np.tile(x[basis] < 0, (len(patterns), 1))
    for message, pattern in zip(messages, patterns, strict=True):
        message[list(pattern)] ^= True
    words = 1 - 2 * (messages @ generator % 2)
    return words[np.argmax(words @ y.astype(float))]


def reduced(matrix):
    """The reduced echelon form over GF(2), without its zero rows."""
    matrix, rank = matrix % 2, 0
    for column in range(matrix.shape[1]):
        if (below := np.flatnonzero(matrix[rank:, column])).size:
            matrix[[rank, rank + below[0]]] = matrix[[rank + below[0], rank]]
            matrix ^= np.outer(matrix[:, column] * (np.arange(len(matrix)) != rank), matrix[rank])
            rank += 1
    return matrix[:rank]


def null_space(h):
    both = reduced(np.hstack([h.T, np.eye(h.shape[1], dtype=int)]))
    return both[~both[:, : len(h)].any(axis=1), len(h) :]


def decode(code, y, name, **params):
    """Run a twin under the common stop rule. Returns bits, iterations and convergence."""
    g = Graph(code)
    x = signs(y)
    iterations = np.zeros(len(y), int)
    if name == "osd":
        iterations += (g.checks(x) < 0).any(axis=1)
        g.summed, order = y, params["order"]
    else:
        steps = globals()[name.replace("-", "_")](g, y, **params)
        for _ in range(params["max_iterations"]):
            running = (g.checks(x) < 0).any(axis=1) | (not params.get("early_stop", True))
            x = np.where(running[:, None], next(steps), x)
            iterations = iterations + running
        order = params.get("osd_order", -1)
    for frame in np.flatnonzero((g.checks(x) < 0).any(axis=1) & (order >= 0)):
        x[frame] = ordered_statistics(code.h.toarray().astype(int), y[frame], g.summed[frame], order)
    return (x < 0).astype(np.uint8), iterations, (g.checks(x) > 0).all(axis=1)
