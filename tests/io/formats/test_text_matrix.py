import numpy as np
import pytest

from fringeflow import InputError, open_image
from fringeflow.io.formats import text_matrix
from fringeflow.io.options import ReadOptions

MATRIX = [[1.5, -2, 300], [4, 5.25, 0.006]]


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "matrix").write_bytes(text.encode(encoding))
        return open_image(tmp_path / "matrix", **options).values

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2,300\n4,5.25,6e-3",
        "1.5, -2, 300,\r\n\r\n4, 5.25, 0.006,\r\n,,,\r\n",
        "Camera 2, shot 14\nA;B;C\n1,5;-2;300;\n4;5,25;0,006;\n;;;\n",
        "1,5\t-2\t300\t\r4\t5,25\t6,0E-03\t\r",
        "# comment\n  1.5  -2  300\n  4  5.25  .006 \n",
        "2 3\n1,5 \u22122 300\n4 5,25 0,006\n",
        'sep=,\n"1,5","-2","300"\n"4","5,25","0,006"\n',
    ],
)
def test_a_matrix_reads_the_same_however_it_is_spelled(read, text, encoding):
    np.testing.assert_array_equal(read(text, encoding), MATRIX)


def test_a_mark_that_may_separate_thousands_needs_the_option(read):
    text = "1,234;999\n12;2,500\n"
    with pytest.raises(InputError, match="line 1: '1,234' .* --decimal"):
        read(text)
    assert read(text, decimal="point")[0, 0] == 1234
    assert read(text, decimal="comma")[0, 0] == 1.234
    assert read("1.234,5;9\n12;2.500\n")[1, 1] == 2500


def test_empty_cells_are_no_data(read):
    np.testing.assert_array_equal(read("1,,3\n4,NaN,\n7,8,9"), [[1, np.nan, 3], [4, np.nan, np.nan], [7, 8, 9]])


@pytest.mark.parametrize(
    ("text", "is_said"), [("1,,3,\n4,5,6,", True), ("1,2,3,\n4,5,6,", False), ("1,,3\n4,5,6", False)]
)
def test_a_last_separator_that_may_be_a_masked_column_is_mentioned(tmp_path, text, is_said):
    (tmp_path / "matrix").write_text(text)
    stored = text_matrix.read(tmp_path / "matrix", ReadOptions())
    assert any("last column" in note for note in stored.notes) == is_said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5,6\n7,8", "line 3 has 2 values"),
        ("1,2,x\n4,5,6\n7,8,9", "line 1, column 3: 'x'"),
        ("1 2 3\n4 5 6\n7 1_0 9", "'1_0' is not a number"),
        ("#DIV/0!,2,3\n4,5,6\n7,8,9", "line 1, column 1: '#DIV/0!'"),
        ("1;2;3\n#WERT!;5;6\n7;8;9", "line 2, column 1: '#WERT!'"),
        ("1,2,3", "2 dimensions"),
        ("only words\nhere", "no rows of numbers"),
        (",0,1,2,3\n0,9,7,8,3\n1,5,5,2,4\n", "looks like column numbers.*--crop"),
    ],
)
def test_a_doubtful_matrix_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_damaged_text_raises_only_our_error_and_never_as_a_decoder_crash(read):
    random, refused = np.random.default_rng(0), 0
    for _ in range(600):
        text = "title\n1.5;2;3\n4;5e1;6\n7;8;9\n".replace(";", random.choice(list(";,\t ")))
        for at in random.integers(len(text), size=3):
            text = text[:at] + random.choice(list('",;.\t\n -e#x')) + text[at + random.integers(3) :]
        try:
            assert read(text).ndim == 2
        except InputError as error:
            assert error.__cause__ is None, text
            refused += 1
    assert 100 < refused < 600


HEIGHTS = np.arange(12.0).reshape(3, 4) ** 2
ZYGO = 'Zygo XYZ Data File - Format 1\n0 3 0 0 "Tue"\n0 0 4 3 1 255\n0 0 4\n#\n{}\n#\n'


@pytest.mark.parametrize("form", ["{}", "X Y Z\n{}", ZYGO])
@pytest.mark.parametrize("order", [sorted, lambda rows: rows[::-1]])
def test_points_on_a_grid_become_a_map(tmp_path, form, order):
    rows = [f"{x / 3:.2f} {y * 0.1:.1f} {z:g}" for (y, x), z in np.ndenumerate(HEIGHTS)]
    rows[5] = rows[5].replace("25", "No Data")
    (tmp_path / "f.xyz").write_text(form.format("\n".join(order(rows[1:]))))
    np.testing.assert_array_equal(open_image(tmp_path / "f.xyz"), np.where(np.isin(HEIGHTS, (0, 25)), np.nan, HEIGHTS))


def test_scattered_points_and_further_columns_are_not_guessed_at(tmp_path):
    np.savetxt(path := tmp_path / "f.xyz", np.random.default_rng(0).random((99, 3)))
    with pytest.raises(InputError, match="no even grid"):
        open_image(path)
    np.savetxt(path, [(x, y, z, -z) for (y, x), z in np.ndenumerate(HEIGHTS)])
    with pytest.raises(InputError, match="Choose a column, 3 to 4"):
        open_image(path)
    np.testing.assert_array_equal(open_image(path, variable="4"), -HEIGHTS)


@pytest.mark.parametrize("separator", ["\t", " ", ",", ";"])
@pytest.mark.parametrize("mark", ["Bad", "No Data", "1.#QNAN", "NULL"])
def test_an_instruments_marks_are_no_data_even_in_whole_rows(tmp_path, separator, mark):
    rows = [[mark] * 4, *([mark, *map(str, row[1:])] for row in HEIGHTS), [mark] * 4]
    (tmp_path / "f.asc").write_text("\n".join(map(separator.join, rows)))
    expected = np.pad(HEIGHTS[:, 1:], ((1, 1), (1, 0)), constant_values=np.nan)
    np.testing.assert_array_equal(open_image(tmp_path / "f.asc"), expected)


def test_rows_of_an_unknown_mark_are_not_dropped_in_silence(tmp_path, caplog):
    (tmp_path / "f.asc").write_text("void void void void\n1 5 2 8\n7 3 9 4")
    assert open_image(tmp_path / "f.asc").shape == (2, 4) and "1 rows of 'void'" in caplog.text


@pytest.mark.parametrize(
    ("first", "is_said"),
    [
        ("x,,3", True),
        (",,#DIV/0!", True),
        (",\uff11\uff12,", True),
        (",1.5e,", True),
        ("Shot 14,,", False),
        ("A,B,C", False),
        ("Gain,2", False),
    ],
)
def test_a_damaged_first_row_among_gaps_is_not_dropped_in_silence(tmp_path, caplog, first, is_said):
    (tmp_path / "f.csv").write_text(f"{first}\n4,5,6\n7,,9", encoding="utf-8")
    assert open_image(tmp_path / "f.csv").shape == (2, 3)
    assert ("line 1 is passed over as a title" in caplog.text) == is_said
