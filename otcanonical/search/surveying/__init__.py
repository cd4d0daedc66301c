"""What is learnt of the model before any start: its jumps, its noise, and a sketch that costs no call."""
