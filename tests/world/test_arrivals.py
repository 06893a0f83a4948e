import io

import openpyxl
import pytest

from planner.errors import InputError
from planner.world.arrivals import arrivals_text, read_arrivals
from planner.world.city import Patient
from tests.helpers import city_of

NETWORK = city_of([(0, 1, 1)], [0], [0], []).network
HEADER = "step,patient,location,priority\n"


def workbook():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (["Calls"], [], HEADER.strip().split(","), [2, "x", "l1", 3], [7.0, "y", "l0", 1]):
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "7E+00,y,l0,1\n2,x,l1,3",
        "Calls of May\r\n\r\nSeverity;Note;Step;Location;Patient ID\r\n3;a, b;2,0;L1;X\r\n;;;;\r\n1;;7;l0; y \r\n",
        (HEADER + "2,x,l1,3\n7,y,l0,1\n").replace(",", "\t").encode("utf-16"),
        workbook(),
    ],
    ids=["clean", "european", "unicode-text", "xlsx"],
)
def test_ways_of_saving_make_no_difference(file, content):
    assert read_arrivals(file(content, "later"), NETWORK, ()) == [Patient("x", 1, 3, 2), Patient("y", 0, 1, 7)]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("-1,y,l0,1", "out of range"),
        ("1.5,y,l0,1", "not a whole number"),
        ("1.000,y,l0,1", "thousands or decimals"),
        ("1,y,l0,4", "use 1, 2 or 3"),
        ("1,y,10,1", "did you mean 'l0'"),
        ("1,X,l0,1", "also on line 2"),
        ("1,a0,l0,1", "already has an object"),
        ("1,y,l0", "priority is missing"),
        ("1,y,l0,1,2", "5 values under 4 headings"),
    ],
)
def test_a_bad_row_is_named(file, row, words):
    with pytest.raises(InputError, match=f"later:3: .*{words}"):
        read_arrivals(file(f"{HEADER}2,x,l1,3\n{row}\n", "later"), NETWORK, ["a0"])


def test_any_text_names_a_patient_and_stays_text(file):
    patients = read_arrivals(file(HEADER + '1,=1+1,l0,1\n2,"Núñez, J. (2)",l0,1\n3,17,l0,1\n', "later"), NETWORK, ())
    assert [patient.name for patient in patients] == ["p1-1", "nunez-j-2", "p17"]
    written = arrivals_text(patients, NETWORK)
    assert ",'=1+1," in written
    assert read_arrivals(file(written, "again"), NETWORK, ()) == patients


@pytest.mark.parametrize("name", ["Zoë Müß".encode("cp1252"), "Zoë Mü".encode() + b"\xdf"])
def test_a_guessed_code_page_is_reported(file, caplog, name):
    (patient,) = read_arrivals(file(HEADER.encode() + b"1," + name + b",l0,1", "later"), NETWORK, ())
    assert patient.label == "Zoë Müß"
    assert "later:2: not UTF-8, so read as Windows-1252; if 'Zoë' looks wrong" in caplog.text
