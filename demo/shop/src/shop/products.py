"""The catalogue."""

from flask import Response, jsonify, request

from .store import app, connection


def name_filter(words: str) -> str:
    return "name LIKE '%{}%'".format(words.lower())


@app.get("/products")
def search_products() -> Response:
    condition = name_filter(request.args.get("q", ""))
    query = "SELECT name, price FROM products WHERE " + condition
    return jsonify(connection().execute(query).fetchall())


@app.get("/products/offers")
def offers() -> Response:
    rows = connection().execute("SELECT name, price FROM products WHERE on_offer")
    return jsonify(rows.fetchall())
