"""The migration of model files: from the document of an earlier format to today's."""

from typing import Any


def migrated(document: dict[str, Any]) -> dict[str, Any]:
    fitted = document["fitted"]
    if document["classifier"] == "ensemble" and document["format_version"] < 2:
        # Its class weights are in its members.
        fitted = fitted | {"class_factors_": [1.0] * fitted["ball_shares_"]["shape"][1]}
    return document | {"fitted": fitted}
