"""SPRSound 2022."""
