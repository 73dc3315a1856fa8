"""Read a user's own table: bytes → text → entries → header → labels and typed columns."""

from qgb.tables.table import UserTable, read_table

__all__ = ["UserTable", "read_table"]
