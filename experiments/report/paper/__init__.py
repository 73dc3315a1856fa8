"""What belongs to this paper: its printed numbers, our studies of it, its claims and the front page."""
