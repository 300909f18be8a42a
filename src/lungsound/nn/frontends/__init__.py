"""From waves to what a backbone sees."""
