"""New meshes of tetrahedra for a 3D body."""
