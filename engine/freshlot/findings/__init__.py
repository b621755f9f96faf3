"""What a run has to say about its inputs: how it read them, what it doubts, what it held back."""
