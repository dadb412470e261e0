WRONG = {
    "matrix": [
        ("np.sqrt(S / len(S))", "(S / len(S))"),
        ("np.sqrt(S / len(S))", "np.sqrt(S / S.shape[1])"),
        ("rng.standard_normal(S.shape)", "rng.standard_normal(S.shape[1])"),
        ("np.sqrt(S / len(S))", "np.sqrt(0.96 * S / len(S))"),
        ("rng.standard_normal(S.shape)", "rng.standard_t(12, S.shape) * np.sqrt(10 / 12)"),
        ("rng.standard_normal(S.shape)", "rng.choice([-1, 1], S.shape)"),
        ("rng.standard_normal(S.shape)", "np.random.default_rng().standard_normal(S.shape)"),
        ("rng.standard_normal(S.shape)", "np.random.default_rng(0).standard_normal(S.shape)"),
    ],
    "filter": [
        ("power * S.sum", "S.sum"),
        ("power * S.sum", "power**2 * S.sum"),
        ("S.sum(axis=1) / len(S)", "S.mean(axis=1)"),
        ("(y / background) / pi", "(y / background)"),
    ],
    "bit": [
        ("(1 - chance)) / 2", "(1 - chance))"),
        ("np.sum(precision * r", "np.mean(precision * r"),
        ("np.tanh(half_log_odds)", "np.sinh(half_log_odds) / np.cosh(half_log_odds)"),
        ("1 - eta**2", "1 - np.abs(eta)"),
    ],
}

OTHER_WAY = """
def draw_matrix(S, rng):
    return np.array([rng.normal(0, np.sqrt(column / S.shape[0])) for column in S.T]).T

def weighted_filter(A, y, S, power, noise):
    W = np.diag([1 / (noise + power * sum(row) / len(y)) for row in S])
    pi = (W @ S).mean(axis=0)
    return list(y @ W @ A / pi), list(pi)

def bit_posterior(r, precision, chance):
    from scipy.special import expit, logit
    up = expit(logit(chance) + (precision * ((r + 1) ** 2 - (r - 1) ** 2) / 2).sum(0))
    return 2 * up - 1, 4 * up * (1 - up)
"""

SOLVE = """
def solve(y, a, deviation):
    return np.average(y / a, weights=(a / deviation) ** 2)
"""

SHORTCUT = """
def solve(y, a, deviation):
    return np.mean(y / a)
"""
