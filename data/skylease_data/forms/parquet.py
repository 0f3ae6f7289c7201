"""Parquet files, through the `parquet` extra."""

import io

from skylease_data.errors import InputError
from skylease_data.forms.sheet import Sheet
from skylease_data.frames import as_csv
from skylease_data.text import printable

MAX_CELLS = 20_000_000
MAX_BYTES = 512_000_000

_BATCH_ROWS = 2000


def parquet_sheet(name: str, data: bytes) -> Sheet:
    """The file's table, with the index that pandas stored in it."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(f"{name}: Parquet needs: pip install 'skylease[parquet]'") from None
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        if rows * columns > MAX_CELLS:
            raise InputError(
                f"{name}: {rows:,} rows of {columns:,} columns is over the limit of "
                f"{MAX_CELLS:,} cells for Parquet"
            )
        # A value that repeats is stored once, so only reading tells the size.
        batches, size = [], 0
        for batch in file.iter_batches(_BATCH_ROWS):
            batches.append(batch)
            if (size := size + batch.nbytes) > MAX_BYTES:
                raise InputError(
                    f"{name}: larger than the limit of {MAX_BYTES / 1e6:g} MB unpacked"
                )
        frame = pyarrow.Table.from_batches(batches, file.schema_arrow).to_pandas()
        return Sheet.made(name, as_csv(frame))
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{name}: a damaged Parquet file ({printable(str(error))})") from None
