"""Cached pieces, and the comparison of two folders of results."""

import json
import os
import shutil

import pandas as pd
import pytest
from threadpoolctl import threadpool_info

from conftest import ROOT
from evmarkets.report import folder, record, site
from evmarkets.report.differences import differences
from evmarkets.solving import parallel_map
from evmarkets.solving.parallel import resumable_map
from evmarkets.solving.pieces import Pieces


def test_only_missing_and_damaged_pieces_are_computed_again(tmp_path):
    calls = []

    def square(x):
        calls.append(x)
        if calls == [0, 1, 2, 3, 4]:
            raise KeyboardInterrupt
        return x * x

    with pytest.raises(KeyboardInterrupt):
        resumable_map(square, range(6), 1, None, Pieces(tmp_path, "key"))
    zero, one, two, three = sorted(tmp_path.iterdir())
    zero.write_bytes(b"")
    one.write_bytes(one.read_bytes()[:-2] + b"\x07.")  # still a sound pickle, of 7
    shutil.copy(three, two)
    calls.clear()
    assert resumable_map(square, range(6), 1, None, Pieces(tmp_path, "key")) == [0, 1, 4, 9, 16, 25]
    assert calls == [0, 1, 2, 4, 5]
    assert resumable_map(str, range(2), 1, None, Pieces(tmp_path, "other")) == ["0", "1"]


def test_the_key_follows_inputs_and_code_but_not_where_it_runs(monkeypatch):
    def key(hashes=(), number=1, **changes):
        return record.map_key("primer", {"seed": 0, "jobs": 1} | changes, dict(hashes), number)

    before = key()
    assert key(jobs=2, out="elsewhere", scheduler="tcp://127.0.0.1:1") == before
    assert len({before, key(seed=1), key([("file", "hash")]), key(number=2)}) == 4
    monkeypatch.setattr(record, "code_version", lambda: "edited")
    assert key() != before


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_process_has_one_thread(jobs):
    def threads(_):
        import scipy.linalg  # noqa: F401

        return max(pool["num_threads"] for pool in threadpool_info()), os.getpid()

    assert {count for count, _ in parallel_map(threads, range(2), jobs)} == {1}


@pytest.fixture
def copies(tmp_path):
    return [shutil.copytree(ROOT / "figures/data_driven", tmp_path / name) for name in "ab"]


def change(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def test_what_moved_is_named_and_what_a_clock_decides_is_not(copies):
    stored, fresh = copies
    metrics = json.loads((fresh / "metrics.json").read_text(encoding="utf-8"))
    metrics["peak_cut"] *= 1.01
    metrics["revenue_kept"] *= 1.00001
    (fresh / "metrics.json").write_text(json.dumps(metrics), encoding="utf-8")
    change(fresh / "claims.csv", ",differs,", ",consistent,")
    change(fresh / "fig1.csv", "\n0.25,0,", "\n0.25,3,")
    change(fresh / "table2.csv", "108.6", "1")
    change(fresh / "run.json", '"seed": 0', '"seed": 1')
    (stored / "fig3.csv").unlink()
    (fresh / "fig4.csv").unlink()
    (metric, claim, table, missing), causes = differences(stored, fresh, 1e-4)
    assert metric.startswith("metric peak_cut was ")
    assert claim.endswith("verdict was differs and is now consistent")
    assert table == "fig1.csv: 1 of 288 cells; on line 2, fastest was 0 and is now 3"
    assert missing.startswith("fig4.csv cannot be compared")
    assert causes == ["perhaps because seed was 0 and is now 1"]
    assert len(differences(stored, fresh, 0.02)[0]) == 3


def test_results_of_the_first_release_still_open(copies):
    stored, fresh = copies
    run = json.loads((stored / "run.json").read_text(encoding="utf-8"))
    first = "format_version study title publication parameters seeds data data_hashes versions"
    kept = {name: run[name] for name in [*first.split(), "seconds", "clock_decided", "files"]}
    (stored / "run.json").write_text(json.dumps(kept), encoding="utf-8")
    assert differences(stored, fresh, 0) == ([], [])
    shutil.rmtree(fresh)
    page = site.write_index(stored.parent, {}).read_text(encoding="utf-8")
    claims = len((stored / "claims.csv").read_text(encoding="utf-8").splitlines()) - 1
    assert page.count("<tr data-verdict") == claims


def test_results_of_format_1_are_listed_and_may_be_replaced(copies):
    stored, fresh = copies
    run = json.loads((stored / "run.json").read_text(encoding="utf-8"))
    del run["finding_labels"]
    files = [name for name in run["files"] if not name.startswith(("findings", "readings"))]
    (stored / "run.json").write_text(
        json.dumps(run | {"format_version": 1, "files": files}), encoding="utf-8"
    )
    claims = pd.read_csv(stored / "claims.csv").drop(columns=["null", "evidence"])
    claims.to_csv(stored / "claims.csv", index=False)
    folder.check_replaceable(stored)
    assert "earlier format" in differences(stored, fresh, 1e-6)[1][-1]
    shutil.rmtree(fresh)
    page = site.write_index(stored.parent, {}).read_text(encoding="utf-8")
    assert page.count("<tr data-verdict") == len(claims)
    assert "Over all readings" not in page
