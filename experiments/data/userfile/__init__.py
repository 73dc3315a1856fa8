"""Read a user's own table: bytes → text → cells → header → labels and typed columns."""

from experiments.data.userfile.table import UserTable, read_table

__all__ = ["UserTable", "read_table"]
