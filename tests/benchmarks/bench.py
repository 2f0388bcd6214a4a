"""Measure each pair of programs side by side, on synthetic data, at full size and at a tenth.

Usage: python bench.py [auc] [start] [run] [scale] [cohorts] [segments] [latent] [panel] [wide]
                       [spark] [report] [refusals] [build]

Each side runs in its own process. The time is the best of several runs, and the memory is the
peak resident size of the process and its children. The package is compiled first, as pip does
when it installs one.
"""

import compileall
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.compute as pc
from bs4 import BeautifulSoup
from pyarrow import csv, parquet
from scipy.special import ndtr, ndtri

import ratingbook
from ratingbook.published import hornik

MILLION = 1_000_000
RATINGBOOK = [sys.executable, "-m", "ratingbook"]

AUC = """
import sys, time, numpy as np
random = np.random.default_rng(0)
risk = random.normal(size=int(sys.argv[1]))
defaults = (random.random(len(risk)) < 1 / (1 + np.exp(4 - risk))).astype(np.int64)
if sys.argv[2] == "grades":
    risk = np.digitize(risk, np.linspace(-2.5, 2.5, 19))
if sys.argv[3] == "ours":
    from ratingbook import auc
    call = lambda: auc(risk, defaults)
else:
    from sklearn.metrics import roc_auc_score
    call = lambda: roc_auc_score(defaults, risk)
start = time.perf_counter()
call()
print("seconds", time.perf_counter() - start)
"""
SCRIPT = """
import sys, pandas as pd
from sklearn.metrics import roc_auc_score
table = pd.read_csv(sys.argv[1])
print(table.groupby("grade").agg(n=("default", "size"), d=("default", "sum"), pd=("pd", "mean")))
print(roc_auc_score(table["default"], table[sys.argv[2]]))
"""
COUNT = """
import sys, duckdb
print(duckdb.read_csv(sys.argv[1]).aggregate('grade, COUNT(*), SUM("default"), AVG(pd)').fetchall())
"""
MERGE = """
import sys, pandas as pd
table = pd.read_parquet(sys.argv[1])
starts = table[(table["date"].dt.month == 12) & (table["grade"] != "D")].sort_values("date")
defaults = table.loc[table["grade"] == "D", ["obligor", "date"]].sort_values("date")
found = pd.merge_asof(
    starts, defaults.assign(default=1), on="date", by="obligor", direction="forward",
    tolerance=pd.Timedelta(days=366), allow_exact_matches=False)
print(found.groupby(["date", "grade"])["default"].agg(["size", "sum"]))
"""
SPARK = """
import os, sys
os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
from pyspark.sql import SparkSession
os.chdir(sys.argv[1])
session = SparkSession.builder.master("local[*]").config("spark.ui.enabled", "false").getOrCreate()
session.read.parquet("snapshots.parquet").createOrReplaceTempView("snapshots")
session.sql(open("query.sql").read()).write.parquet("counts")
"""
FIT = """
import sys, time, pandas as pd, scipy.optimize, scipy.sparse.csgraph
from ratingbook import fit_raters
ratings = pd.read_csv(sys.argv[1])
start = time.perf_counter()
fit = fit_raters(ratings, group="group", bias="group_rater", error="rater")
print("seconds", time.perf_counter() - start, f"log-likelihood {fit.log_likelihood:.4f}")
"""
NLME = """
library(nlme)
options(show.error.messages = FALSE, error = function() { cat("seconds nan"); quit() })
panel <- transform(read.csv(commandArgs(TRUE)[1]), y = qnorm(pd), cell = paste(group, rater))
start <- Sys.time()
fit <- lme(y ~ 0 + cell, panel, ~ 1 | obligor,
  weights = varIdent(form = ~ 1 | rater), method = "ML",
  control = lmeControl(maxIter = 500, msMaxIter = 500, msMaxEval = 2000))
took <- as.numeric(Sys.time() - start, units = "secs")
cat("seconds", took, sprintf("log-likelihood %.4f", logLik(fit)), "\\n")
"""


def measure(*command, runs=3, status=0):
    """Seconds, peak megabytes, and any remark. A program may print its own "seconds"."""
    times, peak, remark = [], 0, ""
    for _ in range(runs):
        start = time.perf_counter()
        with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
            process = psutil.Popen([str(x) for x in command], stdout=output, stderr=output)
            while process.poll() is None:
                with suppress(psutil.Error):
                    family = process.children(recursive=True) if "build" in command else []
                    peak = max(peak, sum(x.memory_info().rss for x in [process, *family]))
                time.sleep(0.2 if "build" in command else 0.01)
            took = time.perf_counter() - start
            output.seek(0)
            text = output.read()
        if process.returncode != status:
            sys.exit(text)
        if text.startswith("seconds"):
            _, took, *words = text.split()
            remark = " ".join(words)
        times.append(float(took))
    return min(times), peak / 1e6, remark


def in_turn(*commands, runs=3):
    """Measure the commands by turns, so that a machine's drift falls on each alike."""
    rounds = [[measure(*command, runs=1) for command in commands] for _ in range(runs)]
    return [
        (min(x[0] for x in own), max(x[1] for x in own), "") for own in zip(*rounds, strict=True)
    ]


def show(work, ours, other=None, goal="", met=None):
    sides = [f"{x[0]:.3g} s, {x[1]:,.0f} MB {x[2]}".strip() if x else "" for x in (ours, other)]
    speed = f"{ours[0] / other[0]:.3g}" if other else ""
    if other and np.isnan(other[0]):
        sides[1], speed = "fails", ""
    verdict = "" if met is None else "met" if met else "NOT MET"
    print(f"| {work} | {sides[0]} | {sides[1]} | {speed} | {goal} {verdict} |", flush=True)


def write_portfolio(path, rows, columns):
    random, writer = np.random.default_rng(1), None
    pds = np.geomspace(0.0003, 0.25, 20).round(5)
    for start in range(0, rows, MILLION):
        risk = random.normal(size=min(MILLION, rows - start))
        grade = np.digitize(risk, np.linspace(-2.5, 2.5, 19))
        numbers = pa.array(np.arange(start, start + len(risk)) + 10**8).cast(pa.string())
        table = pa.table(
            {
                "obligor": pc.binary_join_element_wise("C", numbers, ""),
                "grade": grade + 1,
                "pd": pds[grade],
                "score": risk.round(6),
                "default": (random.random(len(risk)) < pds[grade]).astype(np.int8),
            }
        ).select(columns.split())
        if writer is None and path.suffix == ".csv":
            writer = csv.CSVWriter(
                path, table.schema, write_options=csv.WriteOptions(quoting_style="none")
            )
        writer = writer or parquet.ParquetWriter(path, table.schema)
        writer.write_table(table)
    writer.close()
    return path


def write_snapshots(path, rows):
    """Five years of month ends. A defaulter shows for one month, and a new obligor replaces it."""
    random, writer, size = np.random.default_rng(2), None, rows // 61
    pds, names = np.geomspace(0.0003, 0.25, 20).round(5), [*map(str, range(1, 21)), "D"]
    number, grade = np.arange(size), random.binomial(19, 0.5, size)
    for month in np.arange("2020-01", "2025-02", dtype="datetime64[M]"):
        failed = random.random(size) < pds[grade] / 12
        state = np.where(failed, 20, grade)
        table = pa.table(
            {
                "obligor": pc.binary_join_element_wise("C", pa.array(number).cast(pa.string()), ""),
                "date": np.full(size, month.astype("datetime64[ms]") - np.timedelta64(1, "D")),
                "grade": pa.array(names).take(state),
                "pd": np.append(pds, 1)[state],
            }
        )
        writer = writer or parquet.ParquetWriter(path, table.schema)
        writer.write_table(table)
        number = np.where(failed, number.max() + np.cumsum(failed), number)
        grade = np.clip(grade + random.choice([-1, 0, 1], size, p=[0.02, 0.96, 0.02]), 0, 19)
    writer.close()
    return path


def write_counts(path, periods, segments, grades, obligors=400_000):
    """Years, or months if there are more than 20. Each segment has a cycle of its own."""
    random, pds = np.random.default_rng(5), np.geomspace(0.0005, 0.2, grades).round(6)
    period, segment, grade = np.indices((periods, segments, grades)).reshape(3, -1)
    own = random.normal(size=(periods, segments))[period, segment]
    economy = 0.29 * random.normal(size=periods)[period] + 0.19 * own
    share = np.exp(-(((grade / (grades - 1) - 0.5) / 0.22) ** 2) / 2)
    n = random.poisson(obligors * periods * share / share.sum())
    dates = np.datetime64("2005-01") + period if periods > 20 else 2005 + period
    table = {"period": dates.astype(str), "segment": [f"S{x}" for x in segment], "grade": grade + 1}
    rate = ndtr((ndtri(pds[grade]) + economy) / np.sqrt(0.88))
    table |= {"pd": pds[grade], "obligors": n, "defaults": random.binomial(n, rate)}
    pd.DataFrame(table).to_csv(path, index=False)


def write_factors(path, rows, factors, missing):
    random, pds = np.random.default_rng(3), np.geomspace(0.001, 0.2, 10)
    risk = random.normal(size=rows)
    grade = np.digitize(risk, np.linspace(-2, 2, 9))
    values = (0.4 * risk[:, None] + random.normal(size=(rows, factors))).round(5)
    table = pd.DataFrame(values).mask(random.random(values.shape) < missing).add_prefix("f")
    default = (random.random(rows) < pds[grade]).astype(int)
    table.assign(grade=grade + 1, pd=pds[grade], default=default).to_csv(path, index=False)
    return list(table)


def write_panel(path, groups, raters, *, each_cell_differs=False):
    """Three raters for each obligor, and about 30 ratings in each cell."""
    random, obligors = np.random.default_rng(4), 10 * groups * raters
    obligor = np.repeat(np.arange(obligors), 3)
    rater = np.argsort(random.random((obligors, raters)))[:, :3].ravel()
    group, shape = obligor % groups, (groups if each_cell_differs else 1, raters)
    bias, sigma = (
        np.broadcast_to(x, (groups, raters))[group, rater]
        for x in (random.normal(0, 0.2, shape), random.uniform(0.2, 0.4, shape))
    )
    score = random.normal(-2.5, 0.4, obligors)[obligor] + random.normal(bias, sigma)
    table = {"obligor": obligor, "rater": rater, "group": group, "pd": ndtr(score)}
    pd.DataFrame(table).to_csv(path, index=False)


def run_bank(folder, settings, status=0):
    (folder / "bank.yml").write_text(settings)
    command = "run", folder / "bank.yml", "--out", folder / "out"
    return measure(*RATINGBOOK, *command, runs=1, status=status)


def auc(folder):
    for kind, factor in (("scores", 4), ("grades", 20)):
        for rows in (5 * MILLION, MILLION // 2):
            ours, other = (
                measure(sys.executable, "-c", AUC, rows, kind, x) for x in ("ours", "sklearn")
            )
            goal = (f"{factor} times", other[0] >= factor * ours[0]) if rows > MILLION else ()
            show(f"AUC, {rows:,} {kind}, beside scikit-learn", ours, other, *goal)


def run(folder):
    for columns, ranking in (
        ("grade pd default", "grade"),
        ("obligor grade pd default", "grade"),
        ("obligor grade pd score default", "score"),
    ):
        for rows in (5 * MILLION, MILLION // 2):
            path = write_portfolio(folder / "rows.csv", rows, columns)
            command = [*RATINGBOOK, "run", path, "--out", folder / "out"]
            ours, other = in_turn(command, [sys.executable, "-c", SCRIPT, path, ranking], runs=5)
            met = ours[0] < other[0] and ours[1] <= other[1]
            goal = ("faster, in no more memory", met) if rows > MILLION else ()
            show(f"run, {rows:,} rows of {columns}, beside a pandas script", ours, other, *goal)
            if rows > MILLION and "obligor" not in columns:
                ours, other = in_turn(command, [sys.executable, "-c", COUNT, path], runs=7)
                show("the same, beside DuckDB's count", ours, other, "2", ours[0] <= 2 * other[0])


def scale(folder):
    for columns in ("grade pd default", "obligor grade pd default"):
        for name in ("rows.csv", "rows.parquet"):
            paths = (write_portfolio(folder / name, rows * MILLION, columns) for rows in (50, 5))
            large, small = (
                measure(*RATINGBOOK, "run", x, "--out", folder / "out", runs=1) for x in paths
            )
            met = large[0] <= 10 * small[0] and large[1] < 1000
            show(
                f"run, 50 million rows of {columns} in {name}, beside 5 million",
                large,
                small,
                "linear, 1 GB",
                met,
            )


def cohorts(folder):
    for rows in (3 * MILLION, 30 * MILLION):
        path = write_snapshots(folder / "snapshots.parquet", rows)
        command = [*RATINGBOOK, "run", path, "--out", folder / "out"]
        ours, other = in_turn(command, [sys.executable, "-c", MERGE, path])
        goal = ()
        if rows > 3 * MILLION:
            goal = "no slower, 1.2 GB", ours[0] <= other[0] and ours[1] < 1200
        show(f"run, {rows:,} monthly snapshots, beside merge_asof", ours, other, *goal)


def spark(folder):
    """With Spark's default heap. The memory of its Java process is not measured."""
    if not find_spec("pyspark"):
        print("| Spark | needs `make test-engines` first | | | |")
        return
    path = write_snapshots(folder / "snapshots.parquet", 30 * MILLION)
    query = subprocess.check_output([*RATINGBOOK, "sql", path, "--dialect", "spark"])
    (folder / "query.sql").write_bytes(query)
    ours = measure(sys.executable, "-c", SPARK, folder, runs=1)
    other = measure(*RATINGBOOK, "run", path, "--out", folder / "out", runs=1)
    direct = ratingbook.Study(path)
    remote = ratingbook.Study(pd.read_parquet(folder / "counts"))
    for name in ("backtest_period_grades", "migration", "cr9", "pd_ratios"):
        pd.testing.assert_frame_equal(remote.table(name), direct.table(name), check_dtype=False)
    show("the query on Spark, 30 million snapshots, beside run", ours, other, "the same", True)


def report(folder):
    commands = ([*RATINGBOOK, name, "--out", folder / name] for name in ("report", "run"))
    ours, other = in_turn(*commands, runs=5)
    show("report on the demo, beside run", ours, other, "1.5", ours[0] <= 1.5 * other[0])


def segments(folder):
    def reports(*shapes, runs=1):
        outs = [folder / str(place) for place in range(len(shapes))]
        for out, shape in zip(outs, shapes, strict=True):
            write_counts(out.with_suffix(".csv"), *shape)
        commands = ([*RATINGBOOK, "report", x.with_suffix(".csv"), "--out", x] for x in outs)
        for out, (seconds, memory, _) in zip(outs, in_turn(*commands, runs=runs), strict=True):
            page = BeautifulSoup((out / "report.html").read_bytes(), "html.parser")
            yield seconds, memory, f"{len(page.main.get_text(' ').split())} words"

    many, few = reports((10, 200, 12), (10, 5, 12), runs=3)
    met = many[0] <= 2 * few[0] and int(many[2].split()[0]) <= 6000
    show("report, 10 years of 200 segments, beside 5", many, few, "2, and 6,000 words", met)
    for work, large, small, times in (
        ("240 months of 200 segments, beside 24", (240, 200, 12), (24, 200, 12), 10),
        ("10 years of 100 grades, beside 10", (10, 5, 100), (10, 5, 10), 10),
    ):
        ours, other = reports(large, small)
        met = ours[0] <= times * other[0] and ours[1] <= times * other[1]
        show(f"report, {work}", ours, other, "linear", met)


def latent(folder):
    whole = hornik.simulated_panel(1)[0][["obligor", "rater", "group", "pd"]]
    for ratings in (whole, whole[whole["obligor"] % 10 == 0]):
        ratings.to_csv(folder / "panel.csv", index=False)
        ours, other, goal = (
            measure(sys.executable, "-c", FIT, folder / "panel.csv"),
            None,
            ("needs R with nlme",),
        )
        if shutil.which("Rscript") and not subprocess.call(["Rscript", "-e", "library(nlme)"]):
            (folder / "fit.R").write_text(NLME)
            other = measure("Rscript", folder / "fit.R", folder / "panel.csv", runs=1)
            goal = ("100 times", other[0] >= 100 * ours[0]) if ratings is whole else ()
        show(f"latent model, {len(ratings):,} ratings, beside nlme", ours, other, *goal)


def panel(folder):
    for multiple in (184, 18):
        ratings = hornik.simulated_panel(1, multiple=multiple)[0][
            ["obligor", "rater", "group", "pd"]
        ]
        ratings.to_csv(folder / "panel.csv", index=False)
        one = ", bias: group_rater, error: rater"
        for name, model, most in (("one model", one, 30), ("18 models", "", 20)):
            ours = run_bank(folder, f"panel: {{file: panel.csv, group: group{model}}}")
            goal = (f"{most} s, 2 GB", ours[0] < most and ours[1] < 2000) if multiple > 100 else ()
            show(f"run, a panel of {len(ratings):,} ratings, {name}", ours, None, *goal)


def wide(folder):
    for missing in (0, 0.05):
        names = write_factors(folder / "rows.csv", 20_000, 200, missing)
        ours = run_bank(folder, f"portfolio: {{file: rows.csv, factors: {names}}}")
        work = f"run, 200 factors on 20,000 rows, {missing:.0%} missing"
        show(work, ours, None, "15 s", ours[0] < 15)
    named = ", bias: group_rater, error: group_rater"
    for groups, raters, model in ((50, 40, ""), (10, 200, ""), (50, 40, named)):
        write_panel(folder / "panel.csv", groups, raters, each_cell_differs=bool(model))
        ours = run_bank(folder, f"panel: {{file: panel.csv, group: group{model}}}")
        work = f"run, {groups} groups by {raters} raters{model or ', 18 models'}"
        show(work, ours, None, "60 s", ours[0] < 60)


def refusals(folder):
    write_panel(folder / "panel.csv", 51, 40)
    write_portfolio(folder / "rows.csv", MILLION // 2, "obligor grade pd default")
    grades = [f"G{number}" for number in range(30_000)]
    pd.DataFrame({"grade": grades}).to_csv(folder / "grades.csv", index=False)
    huge = {"obligor": ["A", "B" * 3 * MILLION], "grade": [1, 2], "default": [0, 1]}
    pd.DataFrame(huge).to_parquet(folder / "huge.parquet")
    write_counts(folder / "counts.csv", 240, 201, 12)
    portfolio = "portfolio: {file: rows.csv}"
    for work, settings in {
        "a panel of 2,040 cells": "panel: {file: panel.csv, group: group}",
        "240 months of 201 segments": "portfolio: {file: counts.csv}",
        "a portfolio as the scale": f"{portfolio}\nscale: rows.csv",
        "30,000 grades in a file": f"{portfolio}\nscale: grades.csv",
        "30,000 grades in bank.yml": f"{portfolio}\nscale: {grades}",
        "an identifier of 3 million characters": "portfolio: {file: huge.parquet}",
    }.items():
        ours = run_bank(folder, settings, status=2)
        show(f"refusing {work}", ours, None, "5 s", ours[0] < 5)


def build(folder):
    ours = measure(*RATINGBOOK, "build", "--out", folder / "book", runs=1)
    show("build, the demo", ours, None, "60 s", ours[0] < 60)


def start(folder):
    write_counts(folder / "counts.csv", 10, 1, 5, obligors=3000)
    pd.read_csv(folder / "counts.csv").drop(columns="segment").to_csv(
        folder / "counts.csv", index=False
    )
    ours, other = in_turn(
        [*RATINGBOOK, "run", folder / "counts.csv", "--out", folder / "out"],
        [sys.executable, "-c", "import pandas, scipy.special"],
        runs=7,
    )
    work = "run, 5 grades in 10 years, beside importing pandas and scipy.special"
    show(work, ours, other, "1.5", ours[0] <= 1.5 * other[0])
    ours = measure(*RATINGBOOK, "--help", runs=5)
    show("--help", ours, None, "0.3 s", ours[0] < 0.3)


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (
            auc,
            start,
            run,
            scale,
            cohorts,
            spark,
            report,
            segments,
            latent,
            panel,
            wide,
            refusals,
            build,
        )
    }
    compileall.compile_dir(Path(ratingbook.__file__).parent, quiet=1)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | ratingbook | Beside | Time over the other's | Goal |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
