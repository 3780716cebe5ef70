"""The shop's application object and its database."""

import sqlite3

from flask import Flask, g

app = Flask("shop")


def connection() -> sqlite3.Connection:
    if "connection" not in g:
        g.connection = sqlite3.connect("shop.sqlite", isolation_level=None)
    return g.connection


def update(table: str, assignment: str, row_id: int) -> None:
    statement = f"UPDATE {table} SET {assignment} WHERE id = ?"
    connection().execute(statement, [row_id])
