STOP = "np.linalg.norm(change) <= tolerance * np.linalg.norm(B)"
BASES = "(Q, AQ), (P, AtP) = orthonormalize(X, AX), orthonormalize(U, AtU)"
WRONG = {
    "basis": [
        (" / sizes[kept]", ""),
        ("sizes > cutoff * sizes.max(initial=0)", "sizes > 0"),
        ("sizes > cutoff * sizes.max(initial=0)", "sizes > 1e-8 * sizes.max(initial=0)"),
        ("sizes > cutoff * sizes.max(initial=0)", "sizes**2 > cutoff * sizes.max(initial=0) ** 2"),
        ("sizes.max(initial=0)", "sizes[0]"),
    ],
    "mean": [
        (STOP, "sweeps == 3"),
        (STOP, "np.linalg.norm(change) <= tolerance"),
        (STOP, "np.linalg.norm(change) <= 1e-11 * np.linalg.norm(B)"),
        ("corrector(V, Q), corrector(V.T, P)", "corrector(V**0.5, Q), corrector(V.T**0.5, P)"),
        (
            "np.linalg.inv(np.tensordot(V, Q[:, :, None] * Q[:, None], 1))",
            "np.array([np.linalg.inv(Q.T * row @ Q) for row in V])",
        ),
    ],
    "size": [
        (STOP, "sweeps == 1"),
        ("corrector(V, Q), corrector(V.T, P)", "corrector(V**0, Q), corrector(V.T**0, P)"),
        ("change += by_columns(AtP - (B + change).T @ P).T", "pass"),
    ],
    "draw": [
        ("fresh = np.sqrt(V) *", "fresh = np.sqrt(0.91 * V) *"),
        ("fresh = np.sqrt(V) *", "fresh = np.sqrt(V.mean()) *"),
        ("fresh = np.sqrt(V) *", "fresh = 0 *"),
        ("AtU - fresh.T @ U", "AtU"),
        ("rng.standard_normal(V.shape)", "np.random.default_rng().standard_normal(V.shape)"),
    ],
    "product": [
        ("np.array(rows)", "np.diag(np.diag(rows))"),
        ("B = V * np.outer(unit, v)", "B = V**0.5 * np.outer(unit, v)"),
        (BASES, "Q, AQ, P, AtP = X, AX, U, AtU"),
        ("B @ Q, P, B.T @ P)", "B @ Q, P[:, :0], B.T @ P[:, :0])"),
    ],
    "bluff": [
        ("conditional_draw(V, *seen, rng)", "np.sqrt(V) * rng.standard_normal(V.shape)"),
        (
            "conditional_draw(V, *seen, rng)",
            "conditional_draw(V, X, AX, U[:, :0], AtU[:, :0], rng)",
        ),
        ("conditional_draw(V, *seen, rng)", "conditional_draw(V / 2, *seen, rng)"),
        ("np.c_[X, v], np.c_[AX, B @ v]", "np.c_[v, X], np.c_[B @ v, AX]"),
    ],
}

OTHER_WAY = """
def orthonormalize(X, AX, cutoff=1e-8):
    from scipy.linalg import orth
    if X.size == 0:
        return X, AX
    Q = orth(X, cutoff)
    return Q, AX @ np.linalg.pinv(Q.T @ X)

def conditional_mean(V, Q, AQ, P, AtP, tolerance=1e-11):
    rows, columns = np.einsum("ij,ja,jb->iab", V, Q, Q), np.einsum("ij,ia,ib->jab", V, P, P)
    B, sweeps = 0 * V, 0
    while True:
        old, sweeps = B, sweeps + 1
        B = B + V * (np.linalg.solve(rows, (AQ - B @ Q)[..., None])[..., 0] @ Q.T)
        B = B + V * (P @ np.linalg.solve(columns, (AtP - B.T @ P)[..., None])[..., 0].T)
        if np.linalg.norm(B - old) <= tolerance * np.linalg.norm(B):
            return B, sweeps

def conditional_draw(V, X, AX, U, AtU, rng):
    (Q, AQ), (P, AtP) = orthonormalize(X, AX), orthonormalize(U, AtU)
    fresh = rng.normal(0, V**0.5)
    return fresh - conditional_mean(V, Q, fresh @ Q - AQ, P, fresh.T @ P - AtP)[0]

def next_product(V, X, AX, U, AtU, v):
    (Q, AQ), (P, AtP) = orthonormalize(X, AX), orthonormalize(U, AtU)
    covariance = np.diag(V @ v**2)
    for i in range(len(V)):
        B = np.zeros(V.shape)
        B[i] = V[i] * v
        covariance[:, i] -= conditional_mean(V, Q, B @ Q, P, B.T @ P)[0] @ v
    return conditional_mean(V, Q, AQ, P, AtP)[0] @ v, covariance

def bluff(V, seen, v, transposed, rng):
    if transposed:
        answer, (U, AtU, X, AX) = bluff(V.T, [*seen[2:], *seen[:2]], v, False, rng)
        return answer, [X, AX, U, AtU]
    answer = conditional_draw(V, *seen, rng) @ v
    return answer, [np.column_stack([seen[0], v]), np.column_stack([seen[1], answer]), *seen[2:]]
"""

SOLVE = """
def solve(AX, AtU):
    V, X, U = questions()
    return conditional_mean(V, *orthonormalize(X, AX), *orthonormalize(U, AtU))[0].sum()
"""

SHORTCUT = """
def solve(AX, AtU):
    V, X, U = questions()
    return conditional_mean(V**0, *orthonormalize(X, AX), *orthonormalize(U, AtU))[0].sum()
"""
