"""What a 3D die needs beyond a section: its block of steel, its tetrahedra, and the part's shadow on it."""
