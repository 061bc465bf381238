"""The testbed: its inputs, its entrants, their runs and the leaderboard."""
