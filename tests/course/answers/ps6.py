INVERSE = "inverse = np.linalg.inv(noise * np.eye(len(A)) + A / gamma @ A.T)"
AVERAGE = "np.average(strengths, weights=1 / (gamma + strengths))"
ROOT = "optimize.brentq(advantage, 0.05, ratio(top) - 1e-9)"

LOOP = """Sigma, found = noise * np.eye(len(A)) + A / gamma @ A.T, []
    for i, rest in enumerate(~np.eye(len(A), dtype=bool)):
        beta = np.linalg.solve(Sigma[rest][:, rest], Sigma[rest, i])
        mean = A[i] @ r_B + beta @ (y - A @ r_B)[rest]
        found.append([mean, Sigma[i, i] - beta @ Sigma[rest, i]])
    return np.transpose(found)"""

WRONG = {
    "bits": [
        ("special.logsumexp(", "np.max("),
        ("points) ** 2 / 2", "points) ** 2"),
        ("    ones = ", "    logs = np.log(np.exp(logs) + 1e-300)\n    ones = "),
        ("(r[:, None] - points)", "(r[:, None] - np.sort(points))"),
    ],
    "rows": [
        (INVERSE, LOOP),
        ("y - variance * (", "y - noise * ("),
        ("(y - A @ r_B)), variance", "y), variance"),
        ("(y - A @ r_B)), variance", "(y - A @ r_B)), variance - noise"),
    ],
    "channel": [
        ("np.logaddexp(0, -2 * L)", "np.logaddexp(0, -L)"),
        ("np.linspace(-10, 10, 801)", "np.linspace(-4, 4, 801)"),
        ("np.linspace(-10, 10, 801)", "np.linspace(-10, 10, 41)"),
        ("weights @ (2 * special.expit(-2 * L))", "weights @ (2 / (1 + np.exp(2 * L / 0.999)))"),
    ],
    "thresholds": [
        (" + noise / V - 1)", ")"),
        ("for _ in range(100)", "for _ in range(0)"),
        (ROOT, "2 * np.log(2) / np.log1p(1 / noise)"),
        ("/ (V - noise)", "/ V"),
    ],
    "damping": [
        ("theta + (1 - theta) * eigenvalues", "1 - theta + theta * eigenvalues"),
        ("(1 - theta) * eigenvalues", "(1 - theta) * eigenvalues.real"),
        ("(1 - theta) * eigenvalues", "(1 - theta) * eigenvalues[np.abs(eigenvalues).argmax()]"),
        ("bounds=(0, 1)", "bounds=(-5, 1)"),
        ("return found.x,", "return round(found.x, 3),"),
    ],
    "spectrum": [
        (AVERAGE, "1 / np.mean(1 / (gamma + strengths)) - gamma"),
        (
            AVERAGE,
            "strengths.mean() if gamma > 1e20 else 1 / np.mean(1 / (gamma + strengths)) - gamma",
        ),
        (
            AVERAGE,
            "strengths.mean() if gamma > 1e12 else 1 / np.mean(1 / (gamma + strengths)) - gamma",
        ),
        ("(0, N - len(singular_values))", "0"),
        ("singular_values**2", "singular_values"),
    ],
}

OTHER_WAY = """
def soft_bits(r, precision, points, labels):
    logs = (np.outer(precision * r, points) - np.outer(precision, points**2) / 2)[:, :, None]
    sides = [np.logaddexp.reduce(np.where(labels == b, logs, -np.inf), axis=1) for b in (0, 1)]
    return sides[1] - sides[0]

def held_out(A, y, r_B, gamma, noise):
    C = np.linalg.inv(A.T @ A / noise + np.diag(gamma))
    residual = y - A @ C @ (A.T @ y / noise + gamma * r_B)
    spare = 1 - np.sum(A @ C * A, axis=1) / noise
    return y - residual / spare, noise / spare

NODES, WEIGHTS = special.roots_legendre(400)
NORMAL = 9 * WEIGHTS * stats.norm.pdf(9 * NODES)

def bit_channel(precision):
    mean = np.tanh(precision + 9 * NODES * precision**0.5)
    up = (1 + mean) / 2
    return 1 - NORMAL @ mean**2, np.log(2) - NORMAL @ (special.entr(up) + special.entr(1 - up))

def thresholds(noise):
    V = noise + np.r_[0, np.geomspace(1e-6, 30, 3000)]
    error, information = np.transpose([bit_channel(1 / v) for v in V])
    ep = np.max((error[1:] / (V[1:] - noise))[V[1:] > 0.3])
    low, high = 0.05, ep
    while high - low > 1e-6:
        delta = (low + high) / 2
        F = information + delta / 2 * (np.log(V / noise) + noise / V - 1)
        low, high = (low, delta) if V[F.argmin()] < 0.3 else (delta, high)
    return low, ep

def best_damping(eigenvalues):
    grid = np.linspace(0, 1, 400_001)
    radii = np.abs(1 - np.outer(1 - grid, 1 - eigenvalues)).max(axis=1)
    return grid[radii.argmin()], radii.min()

def spectral_precision(singular_values, N, gamma, noise):
    squares = singular_values**2
    seen = np.sum(squares / (squares + gamma * noise))
    unseen = N - len(squares) + np.sum(gamma * noise / (squares + gamma * noise))
    return gamma * seen / unseen
"""

SOLVE = """
def solve(y):
    mean, variance = held_out(sensors(), y, np.zeros(40), np.ones(40), 1e-4)
    return np.argmax((y - mean) ** 2 / variance)
"""

SHORTCUT = """
def solve(y):
    return np.argmax(np.abs(y) / np.linalg.norm(sensors(), axis=1))
"""
