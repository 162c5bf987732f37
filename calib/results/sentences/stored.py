"""The sentences that a stage's JSON file has inside its entries, for scripts that read them."""

from typing import Any

from calib.inference.assess.records import Evidence
from calib.inference.predict.records import Forecast
from calib.inference.record import Result
from calib.results.sentences.evidence import determined, verdict
from calib.results.sentences.forecast import scenario_sentence


def add_sentences(result: Result, content: dict[str, Any]) -> None:
    """Give each such entry of `content`, which is `result` as plain data, its `sentence`."""
    if isinstance(result, Evidence):
        posterior = result.posterior
        content["determined"]["sentence"] = determined(result) if posterior.trusted else ""
        if result.order:
            content["order"]["sentence"] = (
                verdict(posterior.fit, result.order) if posterior.fits else ""
            )
    if isinstance(result, Forecast):
        trusted = result.posterior.trusted
        for scenario, entry in zip(result.scenarios, content["scenarios"], strict=True):
            entry["sentence"] = scenario_sentence(result, scenario) if trusted else ""
