"""The stage evaluate: intervals, subgroups, figures and the report."""
