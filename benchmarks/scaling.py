"""The cost of a gradient, and a fit's memory, at ten times the usual size. Data are simulated."""

import timeit
import tracemalloc

import numpy as np
import pandas as pd
from common import conclude, warm_up

import bayesbdm as bdm
from bayesbdm.sampler.tuning import tuned_space

SIZES = [(270, 5), (2700, 5), (270, 50), (2700, 50)]


def simulated_model(steps, indices):
    """Return a monthly stock whose indices each have a value in one step in five."""
    rng, curve = np.random.default_rng(1), bdm.Hybrid(0.4)
    rate = 0.02 * (1 - np.cos(np.arange(steps) / 45)) / 2
    x = np.ones(steps)
    for t in range(steps - 1):
        x[t + 1] = (x[t] + curve.surplus(x[t], 0.4 / 12) - rate[t] * x[t]) * rng.lognormal(0, 0.02)
    table = {"year": 1800 + np.arange(steps) // 12, "month": np.arange(steps) % 12 + 1}
    table["catch"] = 1000 * rate * x
    for i in range(indices):
        observed = (np.arange(steps) + i) % 5 == 0
        table[f"cpue_{i}"] = np.where(observed, x * rng.lognormal(0, 0.2, steps), np.nan)
    return bdm.Model(bdm.Stock.from_frame(pd.DataFrame(table)), r="medium")


def one_size(steps, indices):
    model = simulated_model(steps, indices)
    space = tuned_space(model)
    point = np.random.default_rng(1).normal(size=space.size)
    microseconds = min(timeit.repeat(lambda: space.density(point), number=200, repeat=7)) * 5000
    tracemalloc.start()
    fit = bdm.fit(model, seed=1, progress=False)
    megabytes = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return {
        "data": steps + np.isfinite(model.stock.index_values).sum(),
        "gradient_us": microseconds,
        "arrays_mb": megabytes,
        "sampling_s": fit.attempts["seconds"].sum(),
        "converged": fit.converged,
    }


def main():
    warm_up()
    table = pd.DataFrame.from_dict({size: one_size(*size) for size in SIZES}, "index")
    print(table.rename_axis(["steps", "indices"]).round(1).to_string())
    growth = table.iloc[1:, :3] / table.iloc[0, :3].astype(float)
    conclude(
        {
            f"{size}: {cost} x{row[cost]:.1f} for data x{row['data']:.1f}": row[cost] <= row["data"]
            for size, row in growth.iterrows()
            for cost in ("gradient_us", "arrays_mb")
        }
    )


if __name__ == "__main__":
    main()
