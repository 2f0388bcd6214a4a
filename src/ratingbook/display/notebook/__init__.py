"""What a notebook shows: its page, the pages around the chapters, and its own source."""
