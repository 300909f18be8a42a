"""What every stage shares. An edit here reruns them all, so it stays small."""
