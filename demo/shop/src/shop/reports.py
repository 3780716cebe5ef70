"""Reports for the back office."""

import os

from flask import Response, jsonify, request

from .store import app


@app.post("/reports/archive")
def archive_reports() -> Response:
    month = request.form["month"]
    command = f"tar -czf archive/{month}.tgz reports"
    return jsonify(status=os.system(command))


@app.get("/reports/space")
def free_space() -> Response:
    return jsonify(space=os.popen("df -h reports").read())
