"""`lungsound review`: a page of a run's mistakes, on which labels can be corrected."""
