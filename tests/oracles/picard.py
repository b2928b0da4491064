"""The PCPT scheme as section 3 of the paper states it, with its pointwise Picard iteration."""

import math

import numpy as np


def picard_meshes(market, driver, controls, x, times, theta, terminal, tolerance=1e-13):
    """Today's values under each control, as arrays [k, l] over x and that control's mesh in p.

    `theta` holds one weight for each step. At both ends of x the values stay as they are at expiry.
    """
    sigma, delta = market.volatility, x[1] - x[0]
    mu = market.drift - sigma**2 / 2
    sizes = [math.ceil(sigma / (abs(a) * delta) - 1e-9) for a in controls]

    def fixed_point(start, known, t, h, weight, ahead, behind, interior):
        """The paper's map psi, until it stops moving."""
        v = start.copy()
        diffusion, flow = sigma**2 * h / (2 * delta**2) + weight, abs(mu) * h / delta
        spots = np.broadcast_to(x.reshape(-1, *[1] * (v.ndim - 1)), v.shape)[interior]
        while True:
            up, down = v[ahead], v[behind]
            growth = h * driver(t, spots, v[interior], sigma * (up - down) / (2 * delta))
            upwind = up if mu >= 0 else down
            psi = (known + flow * upwind + diffusion * (up + down) + growth) / (
                1 + flow + 2 * diffusion
            )
            change = np.abs(psi - v[interior]).max(initial=0)
            v[interior] = psi
            if change < tolerance:
                return v

    def value(meshes, p):
        """The minimum over the controls of their linear interpolants, as [k, point]."""
        if meshes is None:
            return terminal(p).T
        candidates = []
        for mesh in meshes:
            size = mesh.shape[1] - 1
            left = np.minimum((p * size).astype(int), size - 1)
            share = p * size - left
            candidates.append(mesh[:, left] * (1 - share) + mesh[:, left + 1] * share)
        return np.min(candidates, axis=0)

    meshes, s = None, np.s_
    for n in reversed(range(len(times) - 1)):
        t, h = times[n], times[n + 1] - times[n]
        rims = [
            fixed_point(rim, rim[1:-1], t, h, theta[n], s[2:], s[:-2], s[1:-1])
            for rim in value(meshes, np.array([0.0, 1.0])).T
        ]
        stepped = []
        for a, size in zip(controls, sizes, strict=True):
            adjusted, p = math.copysign(sigma / (delta * size), a), np.linspace(0, 1, size + 1)
            known = value(meshes, np.clip(p - mu * adjusted / sigma * h, 0, 1))
            start = known.copy()
            start[[0, -1]] = terminal(p).T[[0, -1]]
            start[:, 0], start[:, -1] = rims
            ahead, behind = (s[2:, 2:], s[:-2, :-2]) if a > 0 else (s[2:, :-2], s[:-2, 2:])
            inner = s[1:-1, 1:-1]
            stepped.append(fixed_point(start, known[inner], t, h, theta[n], ahead, behind, inner))
        meshes = stepped
    return meshes
