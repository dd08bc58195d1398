"""Measure, on simulated stocks, how often `drivers` speaks when it should and only then."""

import argparse
from functools import partial

import loky
import numpy as np
import pandas as pd
from common import conclude, warm_up
from simulated_fisheries import fished_down, fishery, lightly_fished

import bayesbdm as bdm
from bayesbdm.errors import quietly
from bayesbdm.studies import runner


def any_history(seed):
    """Return a stock whose fishing drifts between random levels, with any quality of index."""
    rng = np.random.default_rng([1, seed])
    pressure = np.interp(np.arange(35), [0, 17, 34], rng.lognormal(-0.2, 0.7, 3).clip(0.1, 2.2))
    sd, r, start = rng.uniform(0.1, 0.4), rng.uniform(0.25, 0.6), rng.uniform(0.5, 1)
    return fishery(pressure, sd, seed, r=r, start=start, rho=0.4)


DESIGNS = {
    "light": lightly_fished,
    "light, short and noisier": partial(lightly_fished, years=20, index_sd=0.45),
    "light, straying index": partial(lightly_fished, rho=0.7, process_sd=0.15, r=0.25),
    "fished down": fished_down,
    "fished down fast": partial(fished_down, years=10, peak=2.6, r=0.55),
    "fished down slowly": partial(fished_down, years=25, peak=1.9, r=0.3, index_sd=0.1),
    "any": any_history,
}


def one_stock(design, seed):
    stock, (b, h) = DESIGNS[design](seed)
    with quietly():
        model = bdm.presets.recommended(stock, "medium", edition=2)
        found = bdm.drivers(bdm.fit(model, seed=seed, cores=1, progress=False), progress=False)
    chances = found.table["probability"].to_numpy()
    return {
        "wrong": ((chances > 0.5) != [b < 1, h > 1]).any(),
        "far wrong": (((chances > 0.5) != [b < 1, h > 1]) & (abs(np.log([b, h])) > 0.2)).any(),
        "speaks": bool(found.rests_on),
        "names exploitation": "exploitation" in found.rests_on,
        "P(overfishing)": chances[1],
        "under light": found.runs.loc["light exploitation", "p_overfishing"],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=5, help="of each design; 8 times for any")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    names = [(d, n) for d in DESIGNS for n in range(options.stocks * (8 if d == "any" else 1))]
    tasks = [runner.Task(f"{d} {n}", partial(one_stock, d), None) for d, n in names]
    pool = loky.get_reusable_executor(options.workers, initializer=warm_up, timeout=600)
    ended = runner.run(tasks, seed=1, executor=pool)
    table = pd.DataFrame([own.value for own in ended], [design for design, _ in names], dtype=float)
    print(table.groupby(level=0, sort=False).mean().round(2).to_string())
    for kind in ("wrong", "far wrong"):
        print(table.loc["any"].groupby(kind)["speaks"].agg(["size", "sum"]))
    light, down = (table[table.index.str.startswith(word)] for word in ("light", "fished"))
    print(light.round(2).to_string())
    conclude(
        {
            "each light stock rests on exploitation": light["names exploitation"].all(),
            "under light, overfishing is below 25%": light["under light"].max() < 0.25,
            "each fished-down stock rests on nothing": not down["speaks"].any(),
        }
    )


if __name__ == "__main__":
    main()
