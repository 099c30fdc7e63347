"""What runs on TCP: bulk and timed streams, transfers and web pages."""
