import csv
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import constants

from aiida_jpseudo import analyze_arrays, analyze_file, to_document
from aiida_jpseudo.report.exports import export
from aiida_jpseudo.report.page import make_page
from aiida_jpseudo.report.record import Provenance, Record
from aiida_jpseudo.theory.algebra.stevens import stevens_operator
from tests.models import FIXTURES, cubic_field, ls_term

MEV = 1e-3 * constants.e / (100 * constants.h * constants.c)
HOSTILE = "=cmd|<script>alert(1)</script>\nB20=5 \\input{x} 100% $a_b$.h5"


def record(result, filename=None):
    return Record(to_document(result), result, Provenance({"aiida-jpseudo": "0"}, filename=filename))


@pytest.fixture(scope="module")
def triclinic():
    field = (
        cubic_field(6, 300, -110)
        + 0.8 * stevens_operator(6.0, 2, -1)
        + 0.02 * stevens_operator(6.0, 4, -3)
        + stevens_operator(6.0, 2, 2)
    )
    return record(analyze_arrays(*ls_term(6, 1.5, 300, field), "U3+"))


def read_back(name, text):
    """The parameters in cm⁻¹, read by each program's own rules."""
    if name == "easyspin":
        rows = re.findall(r"^Sys\.B(\d+) = \[(.*?)\];", text, re.MULTILINE)
        return {
            (int(k), int(k) - index): float(value) / 29979.2458
            for k, row in rows
            for index, value in enumerate(row.split())
        }
    pattern = {
        "mantid": r"^ +(?P<sine>I?)B(?P<k>\d)(?P<q>\d)=(?P<value>.*),",
        "mcphase": r"^B(?P<k>\d)(?P<q>\d)(?P<sine>S?)=(?P<value>.*)",
        "pycrystalfield": r'"B(?P<k>\d)(?P<sine>-?)(?P<q>\d)": (?P<value>.*),',
    }[name]
    matches = re.finditer(pattern, text, re.MULTILINE)
    return {(int(m["k"]), int(m["q"]) * (-1 if m["sine"] else 1)): float(m["value"]) * MEV for m in matches}


@pytest.mark.parametrize("name", ["mantid", "easyspin", "mcphase", "pycrystalfield"])
def test_export_gives_back_the_levels_within_the_stated_cut(triclinic, name):
    text = export(triclinic, name)
    energies = np.linalg.eigvalsh(
        sum(value * stevens_operator(4.5, *key) for key, value in read_back(name, text).items())
    )
    miss = np.abs(energies - energies[0] - triclinic.pseudospin.states.energies[:10]).max()
    stated = re.search(r"by up to (\S+) cm-1", text)
    assert miss == (pytest.approx(0, abs=1e-6) if name == "easyspin" else pytest.approx(float(stated[1]), rel=0.05))
    assert ("Nd3+ stands in for U3+" in text) == (name != "easyspin")


def test_pycrystalfield_itself_gives_back_the_levels(triclinic):
    pytest.importorskip("PyCrystalField", reason="an outside program, not on PyPI")
    names = {}
    exec(export(triclinic, "pycrystalfield"), names)
    names["cf"].diagonalize()
    assert names["cf"].eigenvalues * MEV == pytest.approx(triclinic.pseudospin.states.energies[:10], abs=1.0)


@pytest.fixture(scope="module")
def hostile():
    return record(analyze_file(FIXTURES / "ce.rassi.h5", "Ce3+"), HOSTILE)


def test_csv_keeps_text_as_text_and_numbers_as_numbers(hostile):
    rows = list(csv.DictReader(io.StringIO(export(hostile, "csv"))))
    assert rows[0]["label"] == f"'{HOSTILE}"
    assert {row["label"]: float(row["value"]) for row in rows if row["quantity"] == "B"}["k=4"] == hostile.document[
        "B"
    ]["4"]


def test_latex_keeps_text_as_text(hostile):
    text = export(hostile, "latex")
    assert r"\textbackslash{}input\{x\} 100\% \$a\_b\$" in text
    assert r"$\Gamma_{7}$" in text
    assert text.isascii()


def test_html_keeps_text_as_text(hostile):
    page = make_page(replace(hostile, document=hostile.document | {"warnings": ["<b>"]})).html()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "<b>" not in page


@pytest.mark.parametrize("name", ["mantid", "easyspin", "mcphase", "pycrystalfield"])
def test_a_file_name_stays_in_a_comment(hostile, name):
    assert all(
        line[0] in "#%" and "=" not in line
        for line in export(hostile, name).splitlines()
        if "input{x}" in line or "cmd" in line
    )
