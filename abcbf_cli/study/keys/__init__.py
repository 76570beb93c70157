"""What a stored result's key covers, beyond what `identity` says."""
