"""The job behind `evmarkets reproduce`. Use it through the command: nothing here is public."""
