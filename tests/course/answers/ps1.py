KAPPA = "np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))"
GRIDS = "(np.linspace(-edge, edge, 241), np.linspace(edge, edge + 30 / rate, 241))"
WRONG = {
    "slab": [
        ("r - rate / precision", "r - rate * precision"),
        ("np.log(rate) - rate * r", "-rate * r"),
        ("(kappa + z)) / precision", "(kappa + z)) / root"),
        ("root, centre = np.sqrt(precision)", "root, centre = np.sqrt(np.mean(precision))"),
    ],
    "tails": [
        ("special.log_ndtr(z)", "np.log(special.ndtr(z) + 1e-300)"),
        (KAPPA, "stats.norm.pdf(z) / np.maximum(stats.norm.cdf(z), 1e-300)"),
        (KAPPA, f"np.where(z < -30, -z, {KAPPA})"),
        (KAPPA, "np.where(z < -5, -z - 1 / z + 2 / z**3 - 10 / z**5, " + KAPPA + ")"),
        (
            "special.log_ndtr(z)",
            "np.log(special.erfcx(-z / np.sqrt(2)) / 2) - z**2 / 2",  # overflows for large z
        ),
    ],
    "sparse": [
        ("np.log1p(-density) + ", ""),
        ("on * off * mean**2", "on * mean**2"),
        ("special.expit(log_slab - log_spike)", "1 / (1 + np.exp(log_spike) / np.exp(log_slab))"),
        ("np.logaddexp(log_slab, log_spike)", "np.log(np.exp(log_slab) + np.exp(log_spike))"),
        ("np.logaddexp(log_slab, log_spike)", "np.maximum(log_slab, log_spike)"),
    ],
    "mmse": [
        ("return total", "return 0.91 * total"),
        ("return total", "return total * (0.91 if precision < 0.2 and rate > 4 else 1)"),
        # The grid ends where the signal does, though the noise goes further.
        (GRIDS, "np.split(np.unique(np.minimum(np.r_[" + GRIDS[1:-1] + "], 20 / rate)), 1)"),
        ("edge + 30 / rate, 241", "edge + 20, 241"),
        ("edge + 30 / rate", "edge + 5 / rate"),
        ("12 / np.sqrt(precision)", "3 / np.sqrt(precision)"),
        (GRIDS, "[np.linspace(-edge, edge + 30 / rate, 20001)]"),
        ("return total", "return density / precision if precision > 5e5 else total"),
    ],
    "rule": [
        ("np.arange(len(r)) // size", "np.arange(len(r)) % -(-len(r) // size)"),
        ("(eta - r) / gamma", "(eta - r) / (pi / alpha - pi)"),
        ("np.clip(pi * (1 / alpha - 1), *clip)", "np.maximum(pi * (1 / alpha - 1), clip[0])"),
        ("np.bincount(group, pi * v)", "np.bincount(group, v) * pi.mean()"),
    ],
    "loop": [
        ("np.arange(len(r)) // size", "np.arange(len(r))"),
        ("eta + pi * (eta - r) / gamma", "eta"),
        ("*clip)", "1e-8, 1e8)"),
    ],
}

OTHER_WAY = """
def exponential_posterior(r, precision, rate):
    spread = np.ones_like(r) / np.sqrt(precision)
    z = r / spread - rate * spread
    kappa = np.exp(stats.norm.logpdf(z) - stats.norm.logcdf(z))
    log_density = stats.exponnorm.logpdf(r, 1 / (rate * spread), scale=spread)
    log_density = np.where(z > -20, log_density, np.log(rate / kappa) - (r / spread) ** 2 / 2
                           - np.log(2 * np.pi) / 2)
    return log_density, spread * (z + kappa), spread**2 * (1 - z * kappa - kappa**2)

def sparse_posterior(r, precision, density, rate):
    log_slab, mean, variance = exponential_posterior(r, precision, rate)
    logs = [log_slab + np.log(density),
            stats.norm.logpdf(r, 0, precision**-0.5) + np.log(1 - density)]
    on = special.softmax(logs, axis=0)[0]
    return special.logsumexp(logs, axis=0), on * mean, on * (variance + mean**2) - (on * mean) ** 2

def sparse_mmse(precision, density, rate):
    spread = precision**-0.5
    r = spread * np.sinh(np.linspace(-3, np.arcsinh(10 + 25 / (rate * spread)), 1500))
    log_density, _, v = sparse_posterior(r, precision, density, rate)
    return np.trapezoid(np.exp(log_density) * v, r)

def grouped_rule(size):
    def rule(prior, cavity, posterior, clip):
        (r, pi), (eta, v) = cavity, posterior
        for start in range(0, len(r), size):
            v = np.r_[v[:start], np.mean((pi * v)[start:start + size]) / pi[start:start + size],
                      v[start + size:]]
        gamma = np.minimum(np.maximum(1 / v - pi, clip[0]), clip[1])
        return vpep.Message(((gamma + pi) * eta - pi * r) / gamma, gamma)
    return rule
"""

SOLVE = """
def solve(y):
    problem = vpep.Problem(camera(), y, SparsePositive(8 / 120, 0.6), 1e-6)
    return vpep.diagonal_ep(problem, 20, damping=0.3).estimate.sum()
"""

SHORTCUT = """
def solve(y):
    return np.linalg.lstsq(camera(), y)[0].sum()
"""
