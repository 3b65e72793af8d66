"""Makes the example files in this folder. They are simulated, from known parameters, and are not field data."""

from pathlib import Path

import numpy as np
import pandas as pd

from meanfield import preset, trajectory

TRUTH = preset(clock="continuous", r=0.6, K=400, b=0.02, s=0.4, C=5, prey=200, predators=10, horizon=40, dt=1)


def tables() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(1)

    def counted(values: np.ndarray, sigma: float) -> np.ndarray:
        return np.round(values * rng.lognormal(0, sigma, len(values))).astype(int)

    both, alone = trajectory(TRUTH), trajectory(TRUTH.replace(prey=10, predators=0, horizon=14))
    offered, density = np.repeat([20, 40, 80, 160, 320], 3), np.repeat([20, 60, 100, 140, 180, 220], 2)
    rate = TRUTH.b / TRUTH.C * density - TRUTH.s + rng.normal(0, 0.02, len(density))
    killed = rng.binomial(offered, 1 - np.exp(-TRUTH.b * 4 * 3))
    return {
        "census": pd.DataFrame(
            {
                "week": both.time.astype(int),
                "prey": counted(both.prey, 0.12),
                "predators": counted(both.predators, 0.12),
            }
        ),
        "growth": pd.DataFrame({"week": alone.time.astype(int), "prey": counted(alone.prey, 0.06)}),
        "predation": pd.DataFrame({"offered": offered, "killed": killed, "predators": 4, "duration": 3}),
        "reproduction": pd.DataFrame({"prey": density, "growth rate": rate.round(3)}),
    }


if __name__ == "__main__":
    for name, table in tables().items():
        text = "# Simulated by simulate.py, with r=0.6 K=400 b=0.02 s=0.4 C=5\n" + table.to_csv(index=False)
        (Path(__file__).parent / f"{name}.csv").write_text(text)
