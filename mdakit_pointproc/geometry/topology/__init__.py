"""What the atoms are: elements, bonds, molecules and guests."""
