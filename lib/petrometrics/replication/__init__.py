"""Published values, and the one function that compares the book's results with them.

It serves the chapters of the same release, and is not part of the public interface.
"""

from petrometrics.replication._compare import Comparison, compare, effort, finding
from petrometrics.replication._notebook import printed_warnings, register_archive_magic
from petrometrics.replication._published import published

__all__ = ["Comparison", "compare", "effort", "finding", "printed_warnings", "published"]

register_archive_magic()
