"""The jobs behind the commands. Use them through the commands: nothing here is public."""
