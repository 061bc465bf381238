"""For each publication: its experiments under every reading, and the judging of its claims."""
