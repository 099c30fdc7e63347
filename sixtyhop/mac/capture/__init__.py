"""Capture files: the pcapng that a run writes, and a reader of any pcap or pcapng."""
