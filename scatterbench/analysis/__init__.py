"""What follows from a solution or a structure: fields, forces, power, modes and bands."""
