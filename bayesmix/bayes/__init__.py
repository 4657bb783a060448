"""The posterior: fitting it, reading it and saving it."""
