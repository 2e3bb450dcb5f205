import numpy as np
import pytest

from fringeflow import InputError, open_image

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
