FIRST = "solved = np.linalg.solve(noise * np.eye(len(A)) + A / gamma @ A.T, np.c_[w - A @ q, A])"
DIRECT = "np.linalg.solve(np.eye(len(S)) - feedback, direct)"

LOOP = """Sigma, found = noise * np.eye(len(A)) + A / gamma @ A.T, []
    for a, q_j, gamma_j in zip(A.T, q, gamma):
        inverse = np.linalg.inv(Sigma - np.outer(a, a) / gamma_j)
        found.append([*(noise * inverse @ (w - A @ q + a * q_j)), a @ inverse @ a])
    return np.transpose(found)[:-1], np.transpose(found)[-1]"""
STACK = """own_terms = np.einsum("ij,kj,j->jik", A, A, 1 / gamma)
    inverses = np.linalg.inv(noise * np.eye(len(A)) + A / gamma @ A.T - own_terms)
    residuals = noise * np.einsum("jik,kj->ij", inverses, (w - A @ q)[:, None] + A * q)
    return residuals, np.einsum("ij,jik,kj->j", A, inverses, A)"""

WRONG = {
    "deletion": [
        (FIRST, LOOP),
        (FIRST, STACK),
        ("A.T @ z) / (gamma - k)", "A.T @ z) / (gamma + k)"),
        ("k * gamma / (gamma - k)", "k"),
    ],
    "identity": [
        ("z[:, None] + W * multiple", "z[:, None] + 0 * W"),
        ("return noise * (", "return ("),
        ("k * gamma / (gamma - k)", "k * gamma / (gamma + k)"),
    ],
    "kernel": [
        ("S / len(S), scaled", "S**0 / len(S), scaled"),
        ("S / len(S), scaled", "(S / len(S)) ** 2, scaled"),
        ("(noise * pi[:, None, :])", "(noise**0.5 * pi[:, None, :])"),
        ("(noise * pi[:, None, :])", "(noise * pi[-1])"),
        ("scaled = residuals /", "scaled = np.abs(residuals) /"),
    ],
    "theta": [
        (DIRECT, "direct"),
        (DIRECT, "sum(np.linalg.matrix_power(feedback, n) for n in range(500)) @ direct"),
        ("gamma[0] * gamma[1] * overlap", "gamma[0]"),
        ("gamma[1] * overlap", "gamma[1] * np.abs(overlap)"),
        ("g[0] * g[1], T", "g[0] ** 2, T"),
    ],
    "scores": [
        ("np.sqrt(same[1:] + same[:-1] - 2 * across)", "np.sqrt(np.abs(same[:-1] - same[1:]))"),
        ("(pi[1:] * pi[:-1])", "pi[1:] ** 2"),
        ("same = z**2 @ V / pi**2", "same = 1 / pi"),
        ("V, z = S / len(S)", "V, z = S / S.shape[1]"),
    ],
}

OTHER_WAY = """
def leave_one_out(A, w, q, gamma, noise):
    from scipy.linalg import cho_factor, cho_solve
    factor = cho_factor(noise * np.eye(A.shape[0]) + (A / gamma) @ A.T)
    W, z = cho_solve(factor, A), cho_solve(factor, w - A @ q)
    k = np.einsum("ij,ij->j", A, W)
    without = z[:, None] + W * q
    return noise * (without + W * (A * without).sum(0) / (gamma - k)), 1 / (1 / k - 1 / gamma)

def deleted_kernel(S, residuals, pi, noise):
    K = [(u * s) @ u.T / np.outer(p, p) for u, s, p in zip(residuals.transpose(2, 0, 1), S.T, pi.T)]
    return np.array(K) / (len(S) * noise**2)

def predict_theta(S, noise, gamma, T, g, overlap):
    up, down = S.T * g.prod(0) / len(S), S * T.prod(0) / len(S)
    known = up @ (noise + down @ (gamma.prod(0) * overlap))
    return np.linalg.solve(np.eye(len(up)) - up @ down / noise**2, known)

def step_scores(S, residual, cavity_mean, pi, noise):
    weights = np.diff(residual[:, :, None] / (noise * pi[:, None]), axis=0)
    return (cavity_mean[1:] - cavity_mean[:-1]) / np.sqrt((S * weights**2).mean(axis=1))
"""

SOLVE = """
def solve(w, q, residual):
    A, gamma, noise = experiment_settings()
    residuals, _ = leave_one_out(A, w, q, gamma, noise)
    return np.linalg.norm(residuals.T - residual, axis=1).argmin()
"""

SHORTCUT = """
def solve(w, q, residual):
    return np.abs(residual @ experiment_settings()[0]).argmin()
"""
