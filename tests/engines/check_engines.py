"""`make test-engines`: the warehouse query on a local Spark and a local PostgreSQL."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import warehouses


def with_plain_dates(table):
    return table.assign(**{x: table[x].dt.date for x in table.select_dtypes("datetime")})


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    from pyspark.sql import SparkSession

    folder = tmp_path_factory.mktemp("spark")
    os.environ |= {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    options = {"ui.enabled": False, "sql.shuffle.partitions": 2, "sql.warehouse.dir": folder}
    builder = SparkSession.builder.master("local[2]")
    session = builder.config(map={f"spark.{x}": str(y) for x, y in options.items()}).getOrCreate()

    def execute(tables, query):
        for name, table in tables.items():
            path = Path(tempfile.mkdtemp(dir=folder)) / "table.parquet"
            with_plain_dates(table).to_parquet(path, index=False)
            session.read.parquet(str(path)).createOrReplaceTempView(f"`{name}`")
        result = session.sql(query)
        return pd.DataFrame(result.collect(), columns=result.columns)

    yield execute
    session.stop()


@pytest.fixture(scope="module")
def postgres():
    import psycopg
    from psycopg.sql import SQL, Identifier

    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=""
    )
    assert found, "Install PostgreSQL's server, and put initdb on the PATH."
    user = "nobody" if os.geteuid() == 0 else None  # the server refuses to run as root

    def server(program, *arguments):
        command = [Path(found).with_name(program), "-D", f"{folder}/data", *arguments]
        subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

    def execute(tables, query):
        with closing(psycopg.connect(host=folder, user="test", dbname="postgres")) as database:
            for name, table in tables.items():
                kinds = [
                    {"M": "DATE", "f": "FLOAT8", "b": "BOOL"}.get(x.kind, "TEXT")
                    for x in table.dtypes
                ]
                columns = [Identifier(x) + SQL(f" {y}") for x, y in zip(table, kinds, strict=True)]
                create = SQL("CREATE TABLE {} ({})")
                database.execute(create.format(Identifier(name), SQL(", ").join(columns)))
                with database.cursor().copy(
                    SQL("COPY {} FROM STDIN").format(Identifier(name))
                ) as copy:
                    for row in with_plain_dates(table).itertuples(index=False):
                        copy.write_row([None if pd.isna(x) else x for x in row])
            result = database.execute(query)
            return pd.DataFrame(result.fetchall(), columns=[x.name for x in result.description])

    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        server("initdb", "-U", "test", "-A", "trust", "-E", "UTF8", "--locale", "C.UTF-8")
        server("pg_ctl", "-o", f"-k {folder} -h ''", "-l", f"{folder}/log", "-w", "start")
        yield execute
        server("pg_ctl", "stop")


@pytest.mark.parametrize("name", [*warehouses.CASES, *warehouses.SEEDS])
@pytest.mark.parametrize("dialect", ["postgres", "spark"])
def test_an_engine_gives_every_table_of_the_local_run(dialect, name, request, tmp_path):
    warehouses.check(name, dialect, request.getfixturevalue(dialect), tmp_path)
