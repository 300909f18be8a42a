"""What a network is asked: the targets, head, loss, decision and scores of a task."""
