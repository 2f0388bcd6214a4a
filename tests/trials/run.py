"""`make trials`: measure how often each verdict is wrong, and store the rates in the package.

    python -m trials.run                 every scenario
    python -m trials.run overrides       those of one module, or whose bank holds these words
    python -m trials.run --stale         those whose stored hash is not that of today's rules
    python -m trials.run overrides --banks 30  a quick look, which stores nothing

It fails if a goal is missed that is not known to be.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from ratingbook.verdicts import error_rates
from ratingbook.verdicts.error_rates import FILE
from trials import SCENARIOS
from trials.trial import KNOWN_MISSES, judged, missed, rules_hash, statuses, tally

ALL = [(module, scenario) for module, scenarios in SCENARIOS.items() for scenario in scenarios]


def one(job):
    place, number = job
    scenario = ALL[place][1]
    return statuses(scenario, *judged(scenario, number))


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("only", nargs="*")
    parser.add_argument("--banks", type=int)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--stale", action="store_true")
    options = parser.parse_args()
    tables, failed = {}, False
    stored = error_rates.trials()
    stored_hashes = dict(zip(stored["bank"], stored.get("rules_hash", stored["bank"]), strict=True))
    with ProcessPoolExecutor(options.jobs) as pool:
        for place, (module, scenario) in enumerate(ALL):
            if options.only and not any(x == module or x in scenario.bank for x in options.only):
                continue
            todays_hash = rules_hash(*judged(scenario, 0))
            if options.stale and stored_hashes.get(scenario.bank) == todays_hash:
                continue
            jobs = [(place, number) for number in range(options.banks or scenario.banks)]
            table = tables[scenario.bank] = tally(scenario, list(pool.map(one, jobs, chunksize=5)))
            table["rules_hash"] = todays_hash
            print(scenario.bank)
            for watch, row in zip(scenario.watches, table.to_dict("records"), strict=True):
                shares = " ".join(f"{x} {row[x]:6.1%}" for x in table.columns[4:8])
                misses = missed(watch, row)
                failed |= any((scenario.bank, key) not in KNOWN_MISSES for key in misses)
                ending = f"  MISSED: {row['goal']}" if misses else ""
                print(
                    f"  {watch.checks:26} {shares} ambers {row['ambers']:.2f}{ending}", flush=True
                )
    if not options.banks:
        if FILE.exists():
            tables = dict(list(error_rates.trials().groupby("bank"))) | tables
        kept = pd.concat([tables[x.bank] for _, x in ALL if x.bank in tables])
        kept.to_csv(FILE, index=False, float_format="%.4g", lineterminator="\n")
    sys.exit(failed)


if __name__ == "__main__":
    main()
