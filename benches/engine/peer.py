"""Runs one query on DuckDB: peer.py QUERY TABLE.csv...

Prints the query's row, then the seconds that the query alone took.
"""

import sys
import time
from pathlib import Path

import duckdb


def main(query: str, tables: list[str]) -> None:
    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")
    for table in tables:
        connection.execute(
            f"CREATE TABLE {Path(table).stem} AS FROM read_csv(?, auto_type_candidates = ['INTEGER'])",
            [table],
        )
    started = time.perf_counter()
    row = connection.execute(query).fetchall()[0]
    seconds = time.perf_counter() - started
    print(",".join(str(cell) for cell in row))
    print(seconds)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
