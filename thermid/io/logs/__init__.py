"""Logger files, read into SI arrays: delimited text, workbooks, LabVIEW .lvm, TDMS, MATLAB and HDF5.

`formats` turns a file into cells, `table` the cells into columns, `times` finds when each row was logged,
and `values` turns a column into readings. `reader` takes a log through those steps.
"""

from thermid.io.logs.listing import ColumnInfo, list_columns
from thermid.io.logs.options import LogOptions
from thermid.io.logs.reader import Log, read_log
from thermid.io.logs.table.names import match_name
from thermid.io.logs.table.table import MAX_SAMPLES

__all__ = ["MAX_SAMPLES", "ColumnInfo", "Log", "LogOptions", "list_columns", "match_name", "read_log"]
