"""What holds a finished placement back, and why an instance runs where it does. Plain Python."""
