"""What is known of each input, and of the output."""
