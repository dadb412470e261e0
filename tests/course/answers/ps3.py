GRADIENT = "g * (1 + W @ (1 / total)) - 1"
HESSIAN = "np.diag(np.exp(a) + BT.sum(axis=1)) - BT @ BT.T"
START = "a = np.zeros(len(S))"
CG = "z, _ = sparse.cg(Sigma, y - A @ r_B, rtol=1e-10)"
CHI = "T, _, g, _ = newton_dyson(S, gamma, noise)"

SWEEPS = """g, W = np.ones(len(S)), S / (len(S) * noise)
    for _ in range(3000):
        g = 1 / (1 + W @ (1 / (gamma + g @ W)))
    return 1 / (gamma + g @ W), g @ W, g, 9"""
SCIPY = """from scipy.optimize import minimize
    given = dict(args=(S, gamma, noise), jac=True, hess=hessian, options={"gtol": tolerance})
    found = minimize(potential, np.zeros(len(S)), method="trust-exact", **given)
    pi = np.exp(found.x) @ S / (len(S) * noise)
    return 1 / (gamma + pi), pi, np.exp(found.x), found.nit"""
DIFFERENCES = """def T(gamma):
        return %s
    steps = 1e-4 * np.eye(len(gamma))
    return np.transpose([T(gamma - h) - T(gamma + h) for h in steps]) / 2e-4"""
INLINE = """[(g := np.ones(len(S))), (W := S / (len(S) * noise))] and [
            (g := 1 / (1 + W @ (1 / (gamma + g @ W)))) for _ in range(400)
        ] and 1 / (gamma + g @ W)"""

WRONG = {
    "gradient": [
        (GRADIENT, "1 + W @ (1 / total) - 1 / g"),
        ("np.exp(a), S / (len(S) * noise)", "np.exp(a), S / (S.shape[1] * noise)"),
        ("np.sum(g - a)", "np.sum(g - a - 1)"),
        (
            GRADIENT,
            "np.array([np.sum(np.exp(b) - b) + np.sum(np.log(gamma + np.exp(b) @ W)) for h in "
            "1e-5 * np.eye(len(a)) for b in (a + h, a - h)]).reshape(-1, 2) @ [5e4, -5e4]",
        ),
    ],
    "hessian": [
        (HESSIAN, "np.eye(len(a)) - BT @ BT.T"),
        (" - BT @ BT.T", ""),
        (" - BT @ BT.T", " - BT @ B.T"),
        (
            HESSIAN,
            "np.array([potential(a + h, S, gamma, noise)[1] - potential(a - h, S, gamma, noise)[1]"
            " for h in 1e-5 * np.eye(len(a))]) / 2e-5",
        ),
    ],
    "newton": [
        (START, SWEEPS),
        (START, SCIPY),
        ("<= tolerance", "<= 1e-11"),
        ("pi, np.exp(a), steps", "pi, a, steps"),
    ],
    "hard": [
        (START, SWEEPS),
        ("step *= min(1, 2 / np.abs(step).max())", "step *= min(1, 0.1 / np.abs(step).max())"),
        ("np.exp(a), steps", "np.exp(a), 1"),
        ("<= tolerance", "<= 1e-3"),
        (START, SCIPY),
    ],
    "belief": [
        (CG, "z = np.linalg.solve([Sigma @ e for e in np.eye(len(y))], y - A @ r_B)"),
        (
            CG,
            "D = A.T @ np.eye(len(y)); "
            "z = np.linalg.solve(noise * np.eye(len(y)) + D.T / gamma @ D, y - A @ r_B)",
        ),
        ("rtol=1e-10", "rtol=1e-3"),
        ("T, noise * z, cavity", "T, z, cavity"),
    ],
    "susceptibility": [
        (CHI, DIFFERENCES % "newton_dyson(S, gamma, noise)[0]"),
        (CHI, DIFFERENCES % INLINE),
        ("np.linalg.solve(hessian(np.log(g), S, gamma, noise), pull)", "pull"),
        ("hessian(np.log(g),", "hessian(g,"),
    ],
}

OTHER_WAY = """
from scipy import linalg, special

def shares(a, S, gamma, noise):
    terms = np.vstack([np.exp(a)[:, None] * S / (S.shape[0] * noise), gamma])
    return terms[:-1] / terms.sum(0), terms.sum(0)

def potential(a, S, gamma, noise):
    p, total = shares(a, S, gamma, noise)
    return sum(np.exp(a) - a) + sum(np.log(total)), np.exp(a) - 1 + p.sum(1)

def hessian(a, S, gamma, noise):
    H = np.diag(np.exp(a))
    for p in shares(a, S, gamma, noise)[0].T:
        H += np.diag(p) - np.outer(p, p)
    return H

def newton_dyson(S, gamma, noise, tolerance=1e-11):
    a, steps, given = np.zeros(S.shape[0]), 0, (S, gamma, noise)
    while max(abs((now := potential(a, *given))[1])) > tolerance:
        step = linalg.cho_solve(linalg.cho_factor(hessian(a, *given)), -now[1])
        limit = now[0] + 1e-12 * (1 + abs(now[0]))
        while max(abs(step)) > 2 or potential(a + step, *given)[0] > limit:
            step = step / 2
        a, steps = a + step, steps + 1
    pi = (np.exp(a)[:, None] * S).mean(0) / noise
    return 1 / (gamma + pi), pi, np.exp(a), steps

def dyson_belief(A, y, S, noise, r_B, gamma):
    T, N = newton_dyson(S, gamma, noise)[0], len(gamma)
    J = sparse.LinearOperator((N, N), matvec=lambda v: A.T @ (A @ v) / noise + gamma * v)
    mean = sparse.cg(J, A.T @ y / noise + gamma * r_B, rtol=1e-12)[0]
    cavity = vpep.Message((mean / T - gamma * r_B) / (1 / T - gamma), 1 / T - gamma)
    return vpep.linear.LinearBelief(mean, T, y - A @ mean, cavity)

def susceptibility(S, gamma, noise):
    T, _, g, _ = newton_dyson(S, gamma, noise)
    B = np.diag(g) @ S / (S.shape[0] * noise)
    return np.linalg.inv(np.diag(T**-2) - B.T @ B)
"""

SOLVE = """
def solve(gamma, mean_variance):
    from scipy.optimize import brentq
    def excess(level):
        return newton_dyson(lab_profile(), gamma, 10 ** (level / 10))[0].mean() - mean_variance
    return brentq(excess, -41, 1, xtol=1e-4)
"""

SHORTCUT = """
def solve(gamma, mean_variance):
    return 10 * np.log10(mean_variance)
"""
