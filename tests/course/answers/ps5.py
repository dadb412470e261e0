SHARED = 'shared = np.einsum("jlt,jt->jl", G, k[:, :t])'
SOLVED = "np.linalg.solve(K[:, past, past], K[:, past, t:])[..., 0]"
NNLS = "optimize.nnls(system, target)[0]"
WRONG = {
    "whitener": [
        (SHARED, "shared = np.linalg.solve(np.linalg.inv(G), k[:, :t, None])[..., 0]"),
        (
            SHARED,
            "from scipy.linalg import inv; "
            "shared = np.array([inv(inv(g)) @ row[:t] if t else [] for g, row in zip(G, k)])",
        ),
        ('"jlt,jt->jl", G', '"jtl,jt->jl", G'),
        ("np.c_[-np.einsum", "np.c_[np.einsum"),
        ("np.divide(1, np.sqrt(tau),", "np.divide(1, tau,"),
    ],
    "singular": [
        ("tau > cutoff * k[:, t]", "tau > 0"),
        ("tau > cutoff * k[:, t]", "tau > 1e-10 * k[:, t]"),
        ("tau > cutoff * k[:, t]", "np.all(tau > cutoff * k[:, t])"),
        ("out=np.zeros(N)", "out=np.ones(N)"),
    ],
    "window": [
        (SOLVED, "np.linalg.solve(K[:, :t, :t], K[:, :t, t:])[:, past, 0]"),
        ("slice(max(t - window, 0), t)", "slice(0, min(window, t))"),
        ("slice(max(t - window, 0), t)", "slice(max(t - window - 1, 0), t)"),
        ("K[:, past, past],", "(K + 1e-9 * np.eye(t + 1))[:, past, past],"),
    ],
    "weights": [
        (NNLS, "np.maximum(np.linalg.lstsq(system, target)[0], 0)"),
        (NNLS, "np.eye(system.shape[1])[np.argmin(np.sum(system**2, axis=0))]"),
        ("slice(-window - 1, None)", "slice(-window, None)"),
        (" / K[:, -1:, -1:]", " + 1e-10 * np.eye(K[0, recent, recent].shape[0])"),
    ],
    "treatment": [
        ("axis=1), 1 / variance", "axis=1), pi[-1]"),
        ("np.sum(c * r.T, axis=1)", "r[-1]"),
        ("beliefs[-window - 1 :]", "beliefs[-max(window, 1) :]"),
        (" / problem.noise_variance", ""),
    ],
}

OTHER_WAY = """
import itertools

def extend_whitener(G, k, cutoff=1e-10):
    N, t = k.shape[0], k.shape[1] - 1
    new, tau = np.zeros((N, t + 1, t + 1)), np.zeros(N)
    new[:, :t, :t] = G
    for j in range(N):
        shared = G[j] @ k[j, :t]
        if (left := k[j, t] - np.linalg.norm(shared) ** 2) > cutoff * k[j, t]:
            new[j, t], tau[j] = np.append(-shared @ G[j], 1) / left**0.5, left
    return new, tau

def window_regression(K, window):
    n = min(window + 1, K.shape[1])
    row = np.linalg.inv(K[:, -n:, -n:])[:, -1]
    return np.pad(-row[:, :-1] / row[:, -1:], [(0, 0), (K.shape[1] - n, 0)]), 1 / row[:, -1]

def best_average(K, window):
    c, least = np.zeros(K.shape[:2]), np.full(len(K), np.inf)
    allowed = range(max(K.shape[1] - 1 - window, 0), K.shape[1])
    for size in range(1, len(allowed) + 1):
        for support in map(list, itertools.combinations(allowed, size)):
            trial = np.zeros(K.shape[:2])
            trial[:, support] = np.linalg.pinv(K[:, support][:, :, support]).sum(axis=2)
            trial /= trial.sum(axis=1, keepdims=True)
            variance = (trial[:, None] @ K @ trial[:, :, None])[:, 0, 0]
            better = (trial.min(axis=1) >= 0) & (variance < least)
            c[better], least[better] = trial[better], variance[better]
    return c, least

def remember(problem, beliefs, window):
    S = problem.profile.to_array()
    F = np.array([np.outer(1 / b.cavity.precision, b.residual) for b in beliefs])
    K = np.einsum("lji,ij,tji->jlt", F, S, F) / (len(S) * problem.noise_variance**2)
    c, variance = best_average(K, window)
    return vpep.Message(sum(w * b.cavity.mean for w, b in zip(c.T, beliefs)), 1 / variance)
"""

SOLVE = """
def solve(K, h):
    G = np.zeros((1, 0, 0))
    for t in range(6):
        G, _ = extend_whitener(G, K[None, t, : t + 1])
    return G[0, -1] @ h
"""

SHORTCUT = """
def solve(K, h):
    return h[-1] / np.sqrt(K[-1, -1])
"""
