"""What every other package needs: messages, files, size limits and the names of the options."""
