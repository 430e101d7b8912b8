"""One set of settings for every kind of run, from a TOML file, options or Python.

`model` defines `Settings` and reads the file. `tables` turns TOML tables into objects such as constraints.
"""

from tradecost.runs.settings.model import Settings, check_outputs, file_of, merged_options
from tradecost.runs.settings.tables import built_by_name, constraint_table, constraints_from, switched_off
