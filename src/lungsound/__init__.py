"""A reproducible pipeline that classifies lung sounds. Research software, not a medical device."""
