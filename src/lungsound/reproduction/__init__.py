"""The check that committed scores come from committed code and params."""
