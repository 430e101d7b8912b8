"""One set of settings for every kind of run, from a TOML file, options or Python."""

from tradecost.runs.settings.model import Settings, check_outputs, file_of, merged_options
from tradecost.runs.settings.tables import built_by_name, constraint_table, constraints_from, switched_off
