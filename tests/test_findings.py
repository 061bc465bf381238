"""What the five studies declare and store, and what copies of the first notebooks still need."""

import json
import math

import pandas as pd
import pytest

from conftest import ROOT
from evmarkets.errors import InputError
from evmarkets.report import Interval, Study
from evmarkets.report.claim_book import load_printed, load_released
from evmarkets.report.manifest import load_findings, load_readings

each_study = pytest.mark.parametrize(
    "study", ["retailer", "two_layer", "option_contract", "bilevel", "data_driven"]
)


@each_study
def test_the_stored_run_has_each_finding_under_every_reading_that_bears_on_it(study):
    stored, readings = ROOT / "figures" / study, load_readings(study)
    findings, values = (pd.read_csv(stored / f"{name}.csv") for name in ("findings", "readings"))
    assert ",".join(findings) == "finding,unit,paper,ours,low,high,least,most"
    assert findings.finding.tolist() == list(load_findings(study))
    assert 3 <= len(findings) <= 6 and len(readings) > 4
    for row in findings.itertuples():
        own = values[values.finding == row.finding].set_index("reading").value
        assert set(own.index) == {"main"} | {
            name for name, each in readings.items() if row.finding in each.bears_on
        }
        assert (row.ours, row.least, row.most) == (own["main"], own.min(), own.max())
        assert row.low <= row.ours <= row.high


@each_study
def test_a_stored_verdict_has_its_null_or_its_evidence(study):
    stored = ROOT / "figures" / study
    claims = pd.read_csv(stored / "claims.csv")
    assert ",".join(claims) == "item,quantity,paper,ours,low,high,verdict,why,null,evidence"
    assert claims.quantity.tolist() == [each.quantity for each in load_printed(study).values()]
    assert claims.null[claims.verdict == "consistent"].notna().all()
    files = json.loads((stored / "run.json").read_text(encoding="utf-8"))["files"]
    results = {
        *json.loads((stored / "metrics.json").read_text(encoding="utf-8")),
        *(f[:-4] for f in files),
    }
    for row in claims[claims.verdict == "differs"].itertuples():
        assert row.evidence in results or "The cause is unknown." in row.why


@each_study
def test_a_released_name_keeps_its_number(study):
    run = Study(study, {})
    assert all(run.paper(name) == each.paper for name, each in load_released(study).items())


def test_a_retired_claim_is_judged_by_its_rule_but_is_no_misprint():
    run = Study("bilevel", {})
    run.claim("printed_peak", 0.0)
    run.claim("total_monopoly_20_average", [97, 98], "a case")
    assert run.claims.verdict.tolist() == ["consistent", "differs"]


def test_on_stand_ins_only_a_miss_that_the_claim_describes_differs():
    run = Study("retailer", {})
    run.judge("shaping_settles", 0.9, first=10, second=9)
    run.judge("real_over_ideal", 1.0, most=1.4)
    assert run.claims.verdict.tolist() == ["unchecked", "differs"]


def test_a_finding_follows_the_chosen_reading():
    run = Study("bilevel", {"reading": "high_cap"})
    assert run.reading.cap == 140
    assert run.readings_for("saving_monopoly_20") == ["main", "high_cap"]
    with pytest.raises(InputError, match="lacks the readings high_cap"):
        run.find("saving_monopoly_20", {"main": 1})
    run.find("saving_monopoly_20", {"main": 1, "high_cap": Interval(3, 2, 4)})
    run.find("strategic_gain", {"main": 7})
    assert run.findings.iloc[0, 2:].tolist() == [3, 2, 4, 1, 3]
    assert run.findings.ours["strategic_gain"] == 7
    with pytest.raises(InputError, match="should be main or"):
        Study("bilevel", {"reading": "cap"})


def test_an_undefined_result_ends_no_run():
    run = Study("bilevel", {})
    run.measure(share=math.nan)
    run.find("strategic_gain", {"main": [1, math.inf]})
    name = next(name for name, x in load_printed("bilevel").items() if x.basis == "stand_ins")
    run.judge(name, {"main": math.nan, "high_cap": math.nan}, null=0)
    assert math.isnan(run.findings.ours["strategic_gain"])
    assert run.claims[["verdict", "why"]].iloc[0].tolist() == [
        "unchecked",
        "This run gives no value for it. This run is on generated stand-in data.",
    ]
