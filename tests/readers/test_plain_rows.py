import numpy as np
import pytest

from instrlab import InputError, read_sweep
from instrlab.readers.plain_rows import plain_table

VALUES = np.column_stack([1e9 + 1e3 * np.arange(200), np.random.default_rng(1).normal(size=(200, 2))])


def rows(delimiter=","):
    return [delimiter.join(map(repr, row)) for row in VALUES.tolist()]


def saved(folder, lines):
    path = folder / "sweep.csv"
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize(("above", "below"), [([], []), (["! Saved on Monday", "BEGIN CH1_DATA"], ["END", ""])])
def test_every_row_of_a_plain_table_is_read_in_one_piece(tmp_path, delimiter, above, below):
    path = saved(tmp_path, [*above, delimiter.join(["Freq(Hz)", "S21(REAL)", "S21(IMAG)"]), *rows(delimiter), *below])
    assert np.array_equal(plain_table(path.read_text(), path.name).values, VALUES)
    assert np.array_equal(read_sweep(path).response, VALUES[:, 1] + 1j * VALUES[:, 2])


def test_decimal_commas_are_left_to_the_reader_of_all_tables(tmp_path):
    path = saved(tmp_path, [row.replace(".", ",") for row in rows(";")])
    assert np.array_equal(read_sweep(path, columns="Hz,re,im").frequency, VALUES[:, 0])


@pytest.mark.parametrize("place", [3, 100, 198])
@pytest.mark.parametrize("cell", ["1.2.3", "1e999", "oops"])
def test_a_bad_cell_is_named_by_its_own_line(tmp_path, place, cell):
    lines = rows()
    lines[place] = f"1000000500.0,{cell},0.5"
    with pytest.raises(InputError, match=f"line {place + 1}\\b"):
        read_sweep(saved(tmp_path, lines), columns="Hz,re,im")
