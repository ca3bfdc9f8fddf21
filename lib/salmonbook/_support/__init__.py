"""What every part needs, and no user does: cache, workers, progress, files and text."""
