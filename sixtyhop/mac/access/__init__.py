"""The timeline of one period: who sends next in a CBAP or an SP."""
