"""What every layer needs, and what needs no other layer."""
