"""The stage download: it checks every input and fetches what is missing."""
