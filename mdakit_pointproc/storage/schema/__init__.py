"""The saved format: each module here lists the `RECORDS` of one method."""

import importlib
import pkgutil

from .record import Record

#: Raise this once in a release that changes any record, and add fixtures for it.
FORMAT_VERSION = 2

#: The only classes that a file can name, by their stored names.
RECORDS: dict[str, Record] = {
    record.name: record
    for module in pkgutil.iter_modules(__path__)
    if module.name != "record"
    for record in importlib.import_module(f"{__name__}.{module.name}").RECORDS
}
