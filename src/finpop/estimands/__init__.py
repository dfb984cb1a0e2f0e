"""What a study or a command estimates."""
