"""The experiments of Xu, Shokri-Ghadikolaei and Fischione (arXiv 1608.03380), at the snapshot level."""
