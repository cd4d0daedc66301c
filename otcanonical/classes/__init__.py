"""What is known of each input."""
