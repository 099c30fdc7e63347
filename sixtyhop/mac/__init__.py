"""The 802.11ad MAC: frames, beacon intervals, channel access, relaying and captures."""
