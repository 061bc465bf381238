import io
import math
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from evmarkets import report
from evmarkets.report import folder, prose
from evmarkets.report.notebook_page import notebook_page


def test_text_in_a_csv_is_never_a_formula():
    frame = pd.DataFrame({"=x": [-1.5, 2]}, pd.Index(["=SUM(A1)", 'a,"b"'], name="name"))
    read = pd.read_csv(io.BytesIO(folder.csv_bytes(frame)))
    assert read.to_dict("list") == {"name": ["'=SUM(A1)", 'a,"b"'], "'=x": [-1.5, 2]}


@pytest.mark.parametrize("start", "=+-@\t\r")
def test_every_start_of_a_formula_is_guarded(start):
    written = folder.csv_bytes(pd.DataFrame({"a": [f"{start}1", f"1{start}"]})).replace(b'"', b"")
    assert written == f"a\n'{start}1\n1{start}\n".encode()


def test_files_keep_ten_digits_and_json_has_no_nan():
    assert folder.csv_bytes(pd.DataFrame({"a": [1 / 3]})) == b"a\n0.3333333333\n"
    assert "é" in folder.json_bytes("é").decode()
    with pytest.raises(ValueError, match="JSON"):
        folder.json_bytes([math.nan])


def test_text_in_prose_and_tables_stays_text(monkeypatch):
    shown = []
    monkeypatch.setattr(prose, "display", lambda thing: shown.append(thing.data))
    report.say("<b>$1 and $2")
    report.show_table(pd.DataFrame({"<i>": ["<b>"]}, pd.Index(["<u>"], name="<s>")))
    assert not any(tag in text for text in shown for tag in ("<b>", "<i>", "<u>", "<s>"))
    assert shown[0] == r"&lt;b&gt;<span>\$</span>1 and <span>\$</span>2"


def test_numbers_read_well():
    assert [report.dollars(x) for x in (-1234.6, -0.2)] == ["−$1,235", "$0"]
    values = [1840333.8, 48.95689, -1e-12, math.nan]
    assert [prose.number(x) for x in values] == ["1,840,334", "48.96", "0", ""]


def test_the_page_has_mathml_and_folds_solutions():
    said = new_output("display_data", {"text/markdown": r"<span>\$</span>5 or <span>\$</span>6"})
    cells = [
        new_markdown_cell("Let $x_1$ be\n\n$$y = 2$$"),
        new_code_cell("hidden_code", metadata={"tags": ["prose"]}, outputs=[said]),
        new_code_cell("the_answer", metadata={"tags": ["solution"]}),
    ]
    page = notebook_page(nbformat.from_dict(new_notebook(cells=cells)), "A <title>")
    assert page.count("<math") == 2
    assert "<span>$</span>5 or <span>$</span>6" in page
    assert "hidden_code" not in page
    assert page.index("<details>") < page.index("the_answer") < page.index("</details>")
    assert "A &lt;title&gt;" in page
    assert "<script" not in page


def test_earlier_results_come_back_if_the_swap_fails(tmp_path, monkeypatch):
    target, staged = tmp_path / "study", tmp_path / "staged"
    target.mkdir(), staged.mkdir()
    (target / "run.json").write_text(
        '{"format_version": 1, "files": ["run.json"]}', encoding="utf-8"
    )
    rename = Path.rename

    def interrupted(source, destination):
        if source == staged:
            raise KeyboardInterrupt
        return rename(source, destination)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        folder.publish(staged, target)
    assert folder.read_run(target)["files"] == ["run.json"]
