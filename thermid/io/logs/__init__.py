"""Logger files: delimited text, workbooks, LabVIEW .lvm and TDMS, read into SI arrays."""

from thermid.io.logs.options import LogOptions
from thermid.io.logs.reader import ColumnInfo, Log, list_columns, read_log
from thermid.io.logs.table.names import match_name
from thermid.io.logs.table.table import MAX_SAMPLES

__all__ = ["MAX_SAMPLES", "ColumnInfo", "Log", "LogOptions", "list_columns", "match_name", "read_log"]
