"""Listing and changing orders."""

from flask import Response, jsonify, request

from .store import app, connection, update


@app.get("/orders")
def list_orders() -> Response:
    status = request.args["status"]
    query = f"SELECT id, total FROM orders WHERE status = '{status}'"
    return jsonify(connection().execute(query).fetchall())


@app.get("/orders/recent")
def recent_orders() -> Response:
    limit = int(request.args.get("limit", "20"))
    query = f"SELECT id, total FROM orders ORDER BY placed DESC LIMIT {limit}"
    return jsonify(connection().execute(query).fetchall())


@app.get("/orders/mine")
def my_orders() -> Response:
    customer = request.cookies["customer"]
    query = "SELECT id, total FROM orders WHERE customer = ?"
    return jsonify(connection().execute(query, [customer]).fetchall())


@app.post("/orders/<int:order_id>/address")
def change_address(order_id: int) -> Response:
    address = request.form["address"].strip()
    update("orders", "address = '" + address + "'", order_id)
    return jsonify(changed=order_id)
