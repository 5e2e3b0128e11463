"""Error rates too small to count, by importance sampling and sequential Monte Carlo (SMC).

Let z be the random inputs of a frame's channel, p their density, and f(z) the loss: 1 if the frame fails, or for a BER
its share of wrong bits. Let q be a proposal density, w = p / q the importance weight, and c a constant. Then exactly

    E_p[f] = E_q[f min(w, c)] + E_p[f max(0, 1 - c / w)].

The first term is truncated importance sampling (Ionides, 2008). The second is what the truncation leaves out, and an
SMC sampler (Del Moral, Doucet and Jasra, 2006) estimates it. `units` computes the two terms, and is the place to begin.

Where the inputs are flips or erasures, this is done in each *stratum* of frames with one number of them, and a point's
rate is the strata's mean under the binomial distribution. Gaussian inputs are one single stratum.

    problem                 f
    gaussian, faults        p, q and w for each kind of input
    annealing, descent      the SMC sampler for each kind
    pilot, candidates       choose q and c, from frames that enter no estimate
    roulette                spares the decoder the draws that hardly count
    floor_check             looks for what q lacks
    interval, diagnostics   the confidence interval, and the warnings beside it

docs/estimates.md gives the method, its limits and the references.
"""

REVISION = 2  # of the method. It changes with what is sampled, so that the sums of two methods are never added
